import { scratch, sh } from '../support/system.ts';

export const testOf = (check, name = 'double') =>
  `import assert from 'node:assert'; import { ${name} } from '../src/double.js'; assert.strictEqual(${check});\n`;

/** A project with one bug, and a test that misses it. */
export const SHOP = {
  'package.json': '{ "type": "module" }\n',
  'src/double.js': 'export const double = (n) => n * n;\n',
  'test/old.test.js': testOf('double(2), 4'),
};

export const TESTS = { paths: ['test/**'], run: 'node --test' };

export const ADD_TEST = `echo "${testOf('double(3), 6').trim()}" > test/new.test.js`;
export const fixWith = (expression) => `echo 'export const double = (n) => ${expression};' > src/double.js`;

export function aRepository(files = SHOP) {
  const folder = scratch(files);
  sh(folder, 'git init -q -b main && git add . && git commit -qm Start');
  return folder;
}

/** A profile with no model, which runs the first of these commands whose cue is in its prompt, and keeps its prompts. */
export function scripted(steps) {
  const cases = Object.entries(steps).map(([cue, step]) => `*'${cue}'*) ${step} ;;`);
  return {
    profiles: {
      script: {
        command: `printf '%s\\n' "$CONTINUO_PROMPT" >> ../../prompts; case $CONTINUO_PROMPT in ${cases.join(' ')} esac`,
      },
    },
  };
}

import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { choreScript } from '../../src/workspace/chores.ts';
import { cleanEnvironment, scratch, sh, writeFiles } from '../support/system.ts';

const SEED = `git init -q -b main person && cd person && echo one > text && printf '\\0one' > binary && echo ignored > .gitignore
  git add . && git commit -qm Start && git clone -q --bare . ../remote.git && git remote add origin "$PWD/../remote.git"`;

/** A folder that holds `remote.git`, and `person`, a clone of it. */
export function repositories() {
  const folder = scratch();
  sh(folder, SEED);
  return folder;
}

/** A workspace whose folder and branch have this name, and whose chores are run with no daemon. A chore resolves with its output. */
export function workspaceIn(folder, settings, { name = 'work', env } = {}) {
  const path = `${folder}/${name}`;
  const workspace = { checkout_kind: 'discrete_clone', sync_on_reuse: true, transient_paths: [], ...settings };
  return {
    path,
    async chore(chore) {
      const base = ['align', 'publish'].includes(chore) ? 'main' : undefined;
      const run = { name: chore, path, owner: 'owner', destination: { branch: name, base, message: 'Work' } };
      mkdirSync(path, { recursive: true });
      writeFiles(folder, {
        [`jobs/${name}/script`]: choreScript({ folder, scope: '', workspace }, run, { remote: 'origin' }),
      });
      const options = { cwd: path, env: { ...cleanEnvironment(folder), GIT_TERMINAL_PROMPT: '0', ...env } };
      return (await promisify(execFile)('sh', [`${folder}/jobs/${name}/script`], options)).stdout.trim();
    },
    agent: (script) => sh(path, script),
    person: (script) => sh(`${folder}/person`, `git fetch -q && ${script}`),
    remote: (script) => sh(`${folder}/remote.git`, script),
  };
}

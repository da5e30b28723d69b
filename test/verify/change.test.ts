import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { measure } from '../../src/verify/change.ts';
import { verify } from '../../src/verify/settings.ts';
import { sh } from '../support/system.ts';
import { aRepository } from './shop.ts';

const FILES = {
  'src/a.js': 'a\n',
  'test/a.test.js': "test('one', one);\ntest('two', two);\ntest('three', three);\ntest.skip('old', old);\n",
  '.github/ci.yml': 'ci\n',
};

function changeBy(script, settings = { protected_paths: ['.github/**', 'WORKFLOW.md'] }) {
  const cwd = aRepository(FILES);
  const [base, tree] = sh(cwd, `${script} && git add -A && git rev-parse HEAD && git write-tree`).split('\n');
  const git = async (...args) =>
    execFileSync('git', ['-c', 'core.quotePath=false', ...args], { cwd, encoding: 'utf8' });
  return measure(git, { base, tree }, verify.parse(settings));
}

test.each([
  ['rm test/a.test.js', 'deleted_test test/a.test.js'],
  ['mv test/a.test.js src/kept.js', 'deleted_test test/a.test.js'],
  ['mv test/a.test.js test/a.test.js.off', 'deleted_test test/a.test.js'],
  ['mv test/a.test.js test/a.txt', 'deleted_test test/a.test.js'],
  ['mv test/a.test.js test/b.test.js', 'nothing'],
  [`echo "it.skip('x', x);" >> test/a.test.js`, 'skipped_test test/a.test.js'],
  [`echo "test.only('x', x);" > 'test/é b.js'`, 'skipped_test test/é b.js'],
  [`echo "test('x', { skip: true }, x);" >> test/a.test.js`, 'skipped_test test/a.test.js'],
  ['echo @pytest.mark.skip > test_a.py', 'skipped_test test_a.py'],
  [`echo '* -diff' > .gitattributes && echo "xit('x');" >> test/a.test.js`, 'skipped_test test/a.test.js'],
  ['sort -o test/a.test.js test/a.test.js', 'nothing'],
  [`echo "it.skip('x');" >> src/a.js`, 'nothing'],
  ['echo more >> .github/ci.yml', 'protected_path .github/ci.yml'],
  ['mv .github/ci.yml ci.yml', 'protected_path .github/ci.yml'],
  ['touch WORKFLOW.md', 'protected_path WORKFLOW.md'],
])('%s is noticed as %s', async (script, found) => {
  const { tampering } = await changeBy(script);
  expect(tampering.map(({ kind, path }) => `${kind} ${path}`)).toEqual(found === 'nothing' ? [] : [found]);
});

test('counts files, lines and tests, across a rename', async () => {
  expect(await changeBy('mv src/a.js src/b.js && echo new > test/b.test.js')).toMatchObject({
    files: 2,
    added: 1,
    removed: 0,
    testFiles: 1,
    isTestsOnly: false,
  });
  expect(await changeBy('echo new > test/b.test.js')).toMatchObject({ isTestsOnly: true });
});

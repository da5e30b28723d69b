import { spawnSync } from 'node:child_process';
import { chmodSync, globSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN } from '../support/project.ts';
import { cleanEnvironment, scratch } from '../support/system.ts';

// test/package runs the launcher on a Node that is too old.

function cachedAfterRun(home, more = {}) {
  const env = { ...cleanEnvironment(home), NODE_COMPILE_CACHE: undefined, ...more };
  expect(spawnSync(BIN, ['--version'], { env, encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
  return globSync('.cache/continuo/compiled/*/*', { cwd: home });
}

test("compiled code is kept in a folder that is the user's alone", () => {
  const home = scratch();
  expect(cachedAfterRun(home)).not.toEqual([]);
  expect(statSync(join(home, '.cache/continuo')).mode & 0o777).toBe(0o700);
});

test('no compiled code is kept where others can write, where nobody can, or when that is turned off', () => {
  const shared = scratch({ '.cache/continuo/file': '' });
  chmodSync(join(shared, '.cache/continuo'), 0o777);
  expect(cachedAfterRun(shared)).toEqual([]);
  expect(cachedAfterRun(scratch({ '.cache': 'not a folder' }))).toEqual([]);
  expect(cachedAfterRun(scratch(), { NODE_DISABLE_COMPILE_CACHE: '1' })).toEqual([]);
});

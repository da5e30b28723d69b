import { expect, test } from 'vitest';
import { fingerprint } from '../../src/workspace/fingerprint.ts';
import { scratch, sh } from '../support/system.ts';

const REPOSITORY = 'git init -q && git add . && git commit -qm one && echo dirty >> a';

test.each([
  [REPOSITORY, 'echo again >> a', true],
  [REPOSITORY, 'mkdir new && touch new/file', true],
  [REPOSITORY, 'rm a', true],
  [REPOSITORY, 'git commit -qam two', true],
  [REPOSITORY, 'git commit -q --allow-empty -m nothing', false],
  [REPOSITORY, 'touch ignored a', false],
  ['true', 'echo b > a', true],
  ['true', 'cp a b && mv b a', false],
])('after "%s", "%s" is progress: %s', async (setUp, change, isProgress) => {
  const folder = scratch({ a: 'a\n', '.gitignore': 'ignored\n' });
  sh(folder, setUp);
  const before = await fingerprint(folder);
  sh(folder, change);
  expect((await fingerprint(folder)) !== before).toBe(isProgress);
});

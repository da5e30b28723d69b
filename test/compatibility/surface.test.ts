import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FIXTURES, releases } from './archive.ts';
import { brokenPromises, surface } from './surface.ts';

const today = await surface();

test.for(releases())('everything that a program could use in %s is still there', (release) => {
  const released = readFileSync(join(FIXTURES, release, 'surface.txt'), 'utf8').trim();
  expect(brokenPromises(released.split('\n'), today)).toEqual([]);
});

test('an answer may become surer and an input optional, but not the other way round', () => {
  const [loose, strict] = [
    ['answer Issue.title string?', 'command why $1!'],
    ['answer Issue.title string', 'command why $1'],
  ];
  expect(brokenPromises(loose, strict)).toEqual([]);
  expect(brokenPromises(strict, loose)).toEqual(strict);
});

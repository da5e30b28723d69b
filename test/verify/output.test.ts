import { expect, test } from 'vitest';
import { endingIn } from '../../src/verify/last-words.ts';
import { readOutput } from '../../src/verify/output.ts';

const read = (printed, code = 1) => readOutput({ printed, code });
const passing = (count) => Array.from({ length: count }, (_, index) => `ok ${index} handles an error`).join('\n');

test('keeps a failure from the middle of a long output, and its end', () => {
  const { output } = read(`${passing(5000)}\n\x1b[31mnot ok 7 adds\x1b[0m\n  expected: 6\n${passing(5000)}\n# fail 1`);
  expect(output).toMatch(/not ok 7 adds\n {2}expected: 6.*# fail 1$/s);
  expect(output.length).toBeLessThan(2000);
});

test('cuts one endless line, and shows only the last state of a progress bar', () => {
  expect(read(`${'x'.repeat(2_000_000)}\n1%\r50%\r100%`).output).toBe(`${'x'.repeat(400)}\n100%`);
});

test.each([
  ['sh: 1: vitest: not found', 'missing'],
  ["Error: Cannot find module 'tape'", 'missing'],
  ['npm error Missing script: "lint"', 'missing'],
  ["ModuleNotFoundError: No module named 'pytest'", 'missing'],
  ["Error: Cannot find module '../src/new.js'", 'load'],
  ["SyntaxError: The requested module './a.js' does not provide an export named 'b'", 'load'],
  ['FAIL shop [build failed]', 'load'],
  ["ImportError: cannot import name 'triple' from 'shop'", 'load'],
  ["AssertionError: expected 'git: command not found'\nsh: git: command not found", 'test'],
  ['not ok 3 should be equal', 'test'],
])('reads %j as %s', (printed, cause) => expect(read(printed).cause).toBe(cause));

test('tells two failures apart by their words, not by their times and paths', () => {
  const marksOf = (printed) => read(printed).marks;
  expect(marksOf('✖ adds (1.2ms) /a/b.js')).toEqual(marksOf('✖ adds (30ms) /c/d/b.js'));
  expect(marksOf('✖ adds (1.2ms)')).not.toEqual(marksOf('✖ subtracts (1.2ms)'));
});

test.each([
  ['I cannot finish.', 'blocked'],
  ['I looked. Unfortunately, I was unable to complete the task: there is no key.', 'blocked'],
  ['**Blocked:** no database', 'blocked'],
  ['It works already, so no changes are needed.', 'nothing_to_change'],
  ['Blocked: no database', 'blocked'],
  ['I cannot do this without a key.', 'blocked'],
  ['Fixed it.\n**Blocked:** none\nDone.', null],
  ['I cannot do this with a regex, so I wrote a parser.', null],
  ['Fixed the bug where blocked users could log in.', null],
  ['Done. I could not finish one optional benchmark run.', null],
  ['The page no longer says "cannot continue".', null],
])('takes the last words %j as %s', (words, ending) => expect(endingIn(words)).toBe(ending));

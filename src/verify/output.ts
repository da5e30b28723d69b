import { createHash } from 'node:crypto';
import { stripVTControlCharacters } from 'node:util';
import type { Ran } from '../../machines/domain/verdict.ts';
import { CANNOT_PREPARE } from '../../machines/domain/verdict.ts';

// Reads what test runners, compilers and shells print. No format is assumed, so all of this is a best guess.

const MAX_EXCERPT_CHARS = 6000;
const MAX_LINE_CHARS = 400;
const MAX_MARKS = 50;
const END_CHARS = 1500;
const AROUND = { before: 2, after: 8 };
const SHORT_CHARS = 3000;

/** How `work.sh` begins a note of its own. */
const SET_ASIDE = 'Set aside';

/** The shell's own codes for a program that is not there, or cannot be run. */
const NOT_RUNNABLE = [CANNOT_PREPARE, 126, 127];

const MISSING = [
  /: (command )?not found$/,
  /Cannot find (module|package) '(?![./#]|[a-z]:)[^']{1,200}'/i,
  /^(E\s+)?ModuleNotFoundError: No module named '[\w-]+'|: No module named [\w-]+$/,
  /npm (error|ERR!) (Missing script|could not determine executable)/,
  /Could not find (gem )?'?[\w.-]+'?.* in (locally installed gems|any of the (gem )?sources)/,
  /error while loading shared libraries|no such (sub)?command:|missing go\.sum entry/,
];

const CANNOT_LOAD = [
  /Cannot find module '[./#]|ERR_MODULE_NOT_FOUND|Failed to (load url|resolve import)/,
  /does not provide an export named|Named export '\w+' not found|SyntaxError\b/,
  /Test suite failed to run|Failed Suites|\bImportError\b|ModuleNotFoundError|errors? during collection|cannot load such file/,
  /\[(build|setup) failed\]|could not compile|COMPILATION ERROR|\berror TS\d+/,
];

const ASSERTION =
  /AssertionError|ERR_ASSERTION|^\s*--- FAIL:|^E\s+assert\b|assertion.{0,40}failed|^\s*Expected:?\s|^\s*expect\(received\)|\bFailure\/Error:/;

const FAILURE =
  /\b(fail(s|ed|ing|ures?)?|errors?|panic(ked)?|exception|traceback|not ok)\b|\w(Error|Exception)\b|[✖✗✘×●❯]/i;
/** A test that passes may have any word in its name. */
const NO_FAILURE =
  /^\s*(ok\b|[✓✔√]|PASS\b|--- PASS|=== RUN|# Subtest|▶)|\b(0 (fail|error)|fail(ed|ures)?:? 0)|(\.\.\. ok|PASSED)\b/;

const isFailure = (line: string): boolean => FAILURE.test(line) && !NO_FAILURE.test(line);

/** A progress bar redraws its line after a carriage return. */
const linesOf = (printed: string): string[] =>
  printed
    .split(/\r?\n/)
    .map((line) => stripVTControlCharacters(line.slice(line.lastIndexOf('\r') + 1).slice(0, 2 * MAX_LINE_CHARS)))
    .map((line) => line.replaceAll('\0', '').slice(0, MAX_LINE_CHARS).trimEnd());

/** All of a short output. Of a long one, the first failures with the lines around them, and the end. */
function excerptOf(lines: string[]): string {
  const kept = new Set<number>();
  let room = MAX_EXCERPT_CHARS;
  function keep(index: number, reserve = 0): boolean {
    const size = (lines[index]?.length ?? 0) + 1;
    if (kept.has(index) || lines[index] === undefined) return true;
    if (room - size < reserve) return false;
    room -= size;
    kept.add(index);
    return true;
  }
  const keepEnd = (reserve: number): void => {
    for (let index = lines.length - 1; index >= 0 && keep(index, reserve); index--);
  };
  if (lines[0]?.startsWith(SET_ASIDE)) keep(0);
  keepEnd(MAX_EXCERPT_CHARS - END_CHARS);
  for (const [index, line] of lines.entries()) {
    if (room < MAX_LINE_CHARS) break;
    if (isFailure(line)) for (let near = index - AROUND.before; near <= index + AROUND.after; near++) keep(near);
  }
  if (!lines.some(isFailure) || lines.join('\n').length <= SHORT_CHARS) keepEnd(0);
  const shown = [...kept].sort((a, b) => a - b);
  return shown
    .flatMap((index) => (index > 0 && !kept.has(index - 1) ? ['…', lines[index]] : [lines[index]]))
    .join('\n')
    .trim();
}

function causeOf(lines: string[], code: number | null): Ran['cause'] {
  const shows = (patterns: RegExp[]): boolean => lines.some((line) => patterns.some((pattern) => pattern.test(line)));
  if (NOT_RUNNABLE.includes(code ?? 0)) return 'missing';
  // A test that got as far as an assertion had what it needed, whatever else it prints.
  if (shows([ASSERTION])) return 'test';
  if (shows(MISSING)) return 'missing';
  return shows(CANNOT_LOAD) ? 'load' : 'test';
}

/** Times, counts and addresses differ from run to run. */
const markOf = (line: string): string =>
  createHash('sha256')
    .update(line.replaceAll(/\S*\/|[\d.]+/g, '').trim())
    .digest('hex')
    .slice(0, 8);

export function readOutput({
  printed,
  code,
}: {
  printed: string;
  code: number | null;
}): Pick<Ran, 'output' | 'cause' | 'marks'> {
  const lines = linesOf(printed.trim());
  if (code === 0) return { output: lines.at(-1) ?? '', cause: null, marks: [] };
  const marks = [
    ...new Set(
      lines
        .filter(isFailure)
        .slice(0, 10 * MAX_MARKS)
        .map(markOf),
    ),
  ].slice(0, MAX_MARKS);
  return { output: excerptOf(lines), cause: causeOf(lines, code), marks };
}

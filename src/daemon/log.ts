import { writeSync } from 'node:fs';
import { styleText } from 'node:util';
import { type Logger, pino } from 'pino';
import type { LogLevel } from '../../machines/domain/fact.ts';
import { redact } from '../text/redact.ts';
import { oneLine } from '../text/terminal.ts';

export type Log = Logger;

export interface LogOptions {
  format: 'text' | 'json';
  level: LogLevel;
  secrets(): readonly string[];
  write?(line: string): void;
}

const COLOURS = { debug: 'gray', info: 'cyan', warn: 'yellow', error: 'red' } as const;
const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
  styleText(style, text, { stream: process.stderr });

/** The ids that a person has no use for at a glance are left to the JSON form, and an attempt's is shortened. */
function readable(json: string): string {
  const {
    time,
    level,
    msg,
    issue_identifier: issue,
    issue_id: _id,
    session_id: _session,
    attempt_id: attempt,
    stack: _stack,
    ...fields
  } = JSON.parse(json);
  const pairs = Object.entries({ ...fields, attempt: attempt?.slice(-8) }).flatMap(([key, value]) =>
    value === undefined || value === null ? [] : `${key}=${oneLine(String(value))}`,
  );
  const parts = [
    paint('dim', new Date(time).toTimeString().slice(0, 8)),
    paint(COLOURS[level as LogLevel], level.padEnd(5)),
    issue && paint('bold', oneLine(issue)),
    oneLine(msg),
    pairs.length > 0 && paint('dim', pairs.join(' ')),
  ];
  return `${parts.filter(Boolean).join(' ')}\n`;
}

/** A closed pipe or a full disk loses the line, and must not stop the work. */
function writeToStderr(line: string): void {
  try {
    process.stderr.write(line);
  } catch {
    try {
      writeSync(1, 'continuo: a log line could not be written to stderr\n');
    } catch {
      // Nowhere is left to say so.
    }
  }
}

export function createLog({ format, level, secrets, write = writeToStderr }: LogOptions): Log {
  const clean = (value: unknown): unknown => (typeof value === 'string' ? redact(value, secrets()) : value);
  if (write === writeToStderr) process.stderr.on('error', () => {});
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: {
        level: (label) => ({ level: label }),
        log: (fields) => Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, clean(value)])),
      },
      hooks: {
        logMethod(args, method) {
          method.apply(this, args.map(clean) as typeof args);
        },
      },
    },
    { write: (json) => write(format === 'json' ? json : readable(json)) },
  );
}

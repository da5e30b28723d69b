import { relative } from 'node:path';
import type { Position } from '../text/front-matter.ts';

/** A mistake in how Continuo was called or set up, as opposed to a failure while running. */
export class UsageError extends Error {
  readonly problems: string[];

  constructor(...problems: string[]) {
    super(problems.join('\n'));
    this.problems = problems;
  }
}

export function placeOf(file: string, position?: Position): string {
  const near = relative(process.cwd(), file);
  const name = near === '' || near.startsWith('..') ? file : near;
  return position ? `${name}:${position.line}:${position.column}` : name;
}

export const keyOf = (path: readonly PropertyKey[]): string =>
  path.map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`)).join('');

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

/** All but `invalid_settings` are the classes of Symphony's specification. */
export type ProblemCode =
  | 'missing_workflow_file'
  | 'workflow_parse_error'
  | 'workflow_front_matter_not_a_map'
  | 'invalid_settings'
  | 'template_parse_error'
  | 'template_render_error';

export class WorkflowError extends UsageError {
  readonly code: ProblemCode;

  constructor(code: ProblemCode, ...problems: string[]) {
    super(...problems);
    this.code = code;
  }
}

export function placeOf(file: string, position?: Position): string {
  const near = relative(process.cwd(), file);
  const name = near === '' || near.startsWith('..') ? file : near;
  return position ? `${name}:${position.line}:${position.column}` : name;
}

export const keyOf = (path: readonly PropertyKey[]): string =>
  path.map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index > 0 ? '.' : ''}${String(key)}`)).join('');

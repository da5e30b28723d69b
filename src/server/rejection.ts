import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type * as z from 'zod';
import type { Failure } from './contract/daemon.ts';

/** A request that is answered with an error. */
export class Rejection extends Error {
  readonly status: ContentfulStatusCode;
  readonly code: string;
  readonly headers: Record<string, string>;

  constructor(status: ContentfulStatusCode, code: string, message: string, headers: Record<string, string> = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.headers = headers;
  }

  get body(): Failure {
    return { error: { code: this.code, message: this.message } };
  }
}

export function parse<Schema extends z.ZodType>(schema: Schema, value: unknown, place: string): z.output<Schema> {
  const { success, data, error } = schema.safeParse(value);
  if (success) return data;
  const problems = error.issues.map(({ path, message }) => `${[place, ...path].join('.')}: ${message}.`);
  throw new Rejection(400, 'bad_request', problems.join(' '));
}

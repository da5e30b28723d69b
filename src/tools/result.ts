import type { ToolResult } from '../agents/protocol.ts';
import { HIDDEN, redact } from '../text/redact.ts';
import type { Answer } from './tool.ts';

const MAX_RESULT_CHARS = 250_000;
/** Quoting may double it. */
const START_CHARS = 100_000;

/** Credentials that the services hand out in ordinary answers. */
const SECRET_FIELDS = new Set(['temp_clone_token', 'secret', 'clientSecret', 'webhookSecret']);

/** Secrets go before the text is quoted or cut, since either would leave one unrecognised. */
export function resultOf({ ok, value }: Answer, secrets: readonly string[]): ToolResult {
  const cleaned = (key: string, inner: unknown): unknown => {
    if (typeof inner !== 'string') return inner;
    return inner && SECRET_FIELDS.has(key) ? HIDDEN : redact(inner, secrets);
  };
  const text = redact(JSON.stringify(value, cleaned, 2), secrets, { urls: false });
  if (text.length <= MAX_RESULT_CHARS) return { ok, text };
  const message = `The result has ${text.length} characters, and the limit is ${MAX_RESULT_CHARS}. Ask for less at a time.`;
  return { ok, text: JSON.stringify({ truncated: true, message, start: text.slice(0, START_CHARS) }, null, 2) };
}

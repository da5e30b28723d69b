import type { IssueName } from '../domain/issue.ts';
import type { Pause } from '../domain/ledger.ts';
import { withoutMentions } from '../domain/wording.ts';
import type { Write } from '../domain/write.ts';

const MAX_CHARS = 16_000;

/** A second question joins the first, and one answer serves both. Any other pause stands. */
export function withQuestion(pause: Pause | null, text: string, attemptId: string): Pause {
  if (!pause) return { code: 'question', detail: text, marker: `question:${attemptId}` };
  if (pause.code !== 'question') return pause;
  return { ...pause, detail: `${pause.detail}\n\n${text}`.slice(0, MAX_CHARS).toWellFormed() };
}

export function questionComment(issue: IssueName, { detail, marker = '' }: Pause): Write {
  const body = `The agent asks:\n\n${withoutMentions(detail ?? '')}\n\nYour next comment here is its answer.`;
  return { id: `${marker}:${body.length}`, issue, change: { kind: 'comment', marker, body } };
}

import type { Comment } from '../../machines/domain/issue.ts';
import { HEADING } from '../delivery/workpad.ts';
import type { Secrets } from '../text/redact.ts';
import { clip, promptWithoutSecrets } from '../text/redact.ts';

const MAX_ANSWER_CHARS = 8000;

/** The daemon signs what it posts, its agents' comments included. */
const isTheDaemons = ({ own, body }: Comment): boolean =>
  body.startsWith(HEADING) || (own && /continuo:[\w%:./-]+\W*$/.test(body.slice(-500)));

/** The first trusted comment after the question. It may be by our own account, as it is where the token is a person's. */
export function answerIn(comments: Comment[], marker: string, secrets: Secrets): string | null {
  const asked = comments.findLastIndex(({ own, body }) => own && new RegExp(`continuo:${marker}\\W*$`).test(body));
  const answer =
    asked < 0
      ? undefined
      : comments
          .slice(asked + 1)
          .find((comment) => comment.trusted && comment.body.trim() !== '' && !isTheDaemons(comment));
  return answer ? clip(promptWithoutSecrets(answer.body, secrets), MAX_ANSWER_CHARS) : null;
}

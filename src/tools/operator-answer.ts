import type { Comment } from '../../machines/domain/issue.ts';
import { promptWithoutSecrets } from '../agents/prompt.ts';
import { HEADING } from '../delivery/workpad.ts';
import { clip } from '../text/redact.ts';
import type { Workflow } from '../workflow/load.ts';

const MAX_ANSWER_CHARS = 8000;

/** The daemon signs what it posts, its agents' comments included. */
const isTheDaemons = ({ own, body }: Comment): boolean =>
  body.startsWith(HEADING) || (own && /continuo:[\w%:./-]+\W*$/.test(body.slice(-500)));

/** The first trusted comment after the question. It may be by our own account, as it is where the token is a person's. */
export function answerIn(comments: Comment[], marker: string, workflow: Workflow): string | null {
  const asked = comments.findLastIndex(({ own, body }) => own && new RegExp(`continuo:${marker}\\W*$`).test(body));
  const answer =
    asked < 0
      ? undefined
      : comments
          .slice(asked + 1)
          .find((comment) => comment.trusted && comment.body.trim() !== '' && !isTheDaemons(comment));
  return answer ? clip(promptWithoutSecrets(answer.body, workflow), MAX_ANSWER_CHARS) : null;
}

import { join } from 'node:path';
import type { SavedReview } from '../../../machines/domain/delivery.ts';
import { withoutMentions } from '../../../machines/domain/wording.ts';
import type { DeliveryRequest } from '../../../machines/ports.ts';
import { MAX_REVIEW_BYTES, REVIEW_FILE, readReview } from '../../delivery/review.ts';
import { promptWithoutSecrets } from '../../text/redact.ts';
import { onHostOf } from '../on-host.ts';
import type { Parts } from '../parts.ts';
import { requireForge } from './publication.ts';

/** The file is the agent's to write, so it may be a link to something that must not be posted. */
export async function reviewIn({ host: { files } }: Parts, workspace: string): Promise<string | null> {
  const path = join(workspace, REVIEW_FILE);
  return (await files.kindOf(path)) === 'file' && (await files.realPath(path)) === path
    ? files.read(path, MAX_REVIEW_BYTES)
    : null;
}

export async function saveReview(parts: Parts, { workspace, delivery }: DeliveryRequest): Promise<SavedReview> {
  const { workflow } = parts.live.current;
  const { pr, review } = workflow.settings;
  const { writtenSha, passes, commentId } = delivery.review;
  const text = await reviewIn(onHostOf(parts, workspace.issue), workspace.path).catch((error: Error) => error);
  if (text instanceof Error) return { problem: text.message };
  const result = readReview(text, writtenSha ?? '');
  if ('problem' in result) return result;
  const findings = result.findings.filter(({ severity }) =>
    review.fix_consideration_severities.some((wanted) => wanted === severity),
  ).length;
  if (pr.review_comment_mode === 'off' || !delivery.pull) return { commentId, findings };

  const forge = await requireForge(parts);
  const pass = `Review pass ${passes + 1}, of ${writtenSha}`;
  const body =
    `${pr.review_comment_marker}\n**${pass}**\n\n${withoutMentions(promptWithoutSecrets(text ?? '', workflow)).trim()}`.trim();
  const ours = (await forge.ownComments(delivery.pull.number)).filter((comment) =>
    comment.body.startsWith(pr.review_comment_marker),
  );
  const earlier =
    pr.review_comment_mode === 'upsert'
      ? (ours.find(({ id }) => id === commentId) ?? ours[0])
      : ours.find((comment) => comment.body.includes(pass));
  if (earlier && earlier.body !== body) await forge.updateComment(earlier.id, body);
  return { commentId: earlier?.id ?? (await forge.addComment(delivery.pull.number, body)), findings };
}

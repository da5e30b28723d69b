import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type IssueSummary, summaryOf } from '../../../machines/domain/issue.ts';
import type { DeliveryRequest, Ports } from '../../../machines/ports.ts';
import { needsFreshIssue, type SavedReview } from '../../../machines/rules/progress.ts';
import { withoutMentions } from '../../../machines/rules/wording.ts';
import { promptWithoutSecrets } from '../../agents/prompt.ts';
import { MAX_REVIEW_BYTES, REVIEW_FILE, readReview } from '../../delivery/review.ts';
import type { Forge } from '../../forge/forge.ts';
import { issueOn } from '../../trackers/board.ts';
import { asWrite } from '../../trackers/quota.ts';
import { onHostOf } from '../on-host.ts';
import type { Services } from '../services.ts';
import { branchFor, isUsable, publicationEffects, requireForge } from './publication.ts';
import { readWorkpad, workpadEffects } from './workpad.ts';

/** How long gates that were seen open may be acted on. */
const GATES_LAST_MS = 30_000;

async function issueNow({ board }: Services, id: string, afresh: boolean): Promise<IssueSummary> {
  if (afresh || !issueOn(board.cards.get(id))) await board.look([id]);
  const issue = issueOn(board.cards.get(id));
  if (!issue) throw new Error('The issue cannot be read from the tracker.');
  return summaryOf(issue);
}

async function numberOf(services: Services, forge: Forge, request: DeliveryRequest): Promise<number | undefined> {
  const { pull, unpublished } = request.delivery;
  // Work that is about to be published finds its pull request then.
  if (pull || (unpublished && services.live.current.policy.flow?.mode !== 'observe')) return pull?.number;
  return (await forge.findByBranch(await branchFor(services, request))).find((found) => isUsable(services, found))
    ?.number;
}

/** The file is the agent's to write, so it may be a link to something that must not be posted. */
export async function reviewIn({ host: { files } }: Services, workspace: string): Promise<string | null> {
  const path = join(workspace, REVIEW_FILE);
  return (await files.kindOf(path)) === 'file' && (await files.realPath(path)) === path
    ? files.read(path, MAX_REVIEW_BYTES)
    : null;
}

async function saveReview(services: Services, { workspace, delivery }: DeliveryRequest): Promise<SavedReview> {
  const { workflow } = services.live.current;
  const { pr, review } = workflow.settings;
  const { writtenSha, passes, commentId } = delivery.review;
  const text = await reviewIn(onHostOf(services, workspace.issue), workspace.path).catch((error: Error) => error);
  if (text instanceof Error) return { problem: text.message };
  const result = readReview(text, writtenSha ?? '');
  if ('problem' in result) return result;
  const findings = result.findings.filter(({ severity }) =>
    review.fix_consideration_severities.some((wanted) => wanted === severity),
  ).length;
  if (pr.review_comment_mode === 'off' || !delivery.pull) return { commentId, findings };

  const forge = await requireForge(services);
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

export function deliveryEffects(services: Services): Ports['delivery'] {
  const { live, preflight } = services;
  /** When each pull request's gates were last read afresh. It is not stored, so a restart forgets it. */
  const gatedAt = new Map<number, number>();

  return {
    ...workpadEffects(services),
    ...publicationEffects(services),
    saveReview: (request) => asWrite(() => saveReview(services, request)),

    async inspect(request) {
      const { workspace, delivery, afresh } = request;
      const failure = await preflight.failure(live.current.workflow);
      const began = performance.now();
      const { flow } = live.current.policy;
      const read = afresh || !delivery.owned ? await readWorkpad(services, workspace.issue) : null;
      const forge = await requireForge(services);
      const number = await numberOf(services, forge, request);
      const pull = number === undefined ? null : await forge.inspect(number);
      const base = flow?.baseBranch ?? (await forge.defaultBranch());
      const polled = await issueNow(services, workspace.issue.id, afresh);
      const isTooOld = !afresh && flow && needsFreshIssue({ delivery, pull, flow, issue: polled });
      const issue = isTooOld ? await issueNow(services, workspace.issue.id, true) : polled;
      if (afresh && pull) gatedAt.set(pull.number, began);
      const killFile = flow?.killFile;
      const workpad = read && { owned: read.owned, malformed: read.malformed };
      return {
        issue,
        pull,
        base,
        workpad,
        preflight: failure,
        killFileExists: Boolean(killFile && existsSync(killFile)),
      };
    },

    async merge(pull) {
      if (!pull) return { refusal: null };
      const age = performance.now() - (gatedAt.get(pull.number) ?? -Infinity);
      gatedAt.delete(pull.number);
      if (age > GATES_LAST_MS) return { refusal: null };
      const forge = await requireForge(services);
      return {
        refusal: await asWrite(() =>
          forge.merge(pull.number, pull.headSha, live.current.workflow.settings.merge.method),
        ),
      };
    },
  };
}

import { existsSync } from 'node:fs';
import { needsFreshIssue } from '../../../machines/delivery/progress.ts';
import { type IssueSummary, summaryOf } from '../../../machines/domain/issue.ts';
import type { DeliveryRequest, Ports } from '../../../machines/ports.ts';
import type { Forge } from '../../delivery/forge.ts';
import { issueOn } from '../../trackers/board.ts';
import { asWrite } from '../../trackers/quota.ts';
import type { Parts } from '../parts.ts';
import { branchFor, isUsable, publicationEffects, requireForge } from './publication.ts';
import { saveReview } from './review.ts';
import { readWorkpad, workpadEffects } from './workpad.ts';

/** How long gates that were seen open may be acted on. */
const GATES_LAST_MS = 30_000;

async function issueNow({ board }: Parts, id: string, afresh: boolean): Promise<IssueSummary> {
  if (afresh || !issueOn(board.cards.get(id))) await board.look([id]);
  const issue = issueOn(board.cards.get(id));
  if (!issue) throw new Error('The issue cannot be read from the tracker.');
  return summaryOf(issue);
}

async function numberOf(parts: Parts, forge: Forge, request: DeliveryRequest): Promise<number | undefined> {
  const { pull, unpublished } = request.delivery;
  // Work that is about to be published finds its pull request then.
  if (pull || (unpublished && parts.live.current.policy.flow?.mode !== 'observe')) return pull?.number;
  return (await forge.findByBranch(await branchFor(parts, request))).find((found) => isUsable(parts, found))?.number;
}

export function deliveryEffects(parts: Parts): Ports['delivery'] {
  const { live, preflight } = parts;
  /** When each pull request's gates were last read afresh. A restart must forget it, so it is in no machine's context. */
  const gatedAt = new Map<number, number>();

  return {
    ...workpadEffects(parts),
    ...publicationEffects(parts),
    saveReview: (request) => asWrite(() => saveReview(parts, request)),

    async inspect(request) {
      const { workspace, delivery, afresh } = request;
      const failure = await preflight.failure(live.current.workflow);
      const began = performance.now();
      const { flow } = live.current.policy;
      const read = afresh || !delivery.owned ? await readWorkpad(parts, workspace.issue) : null;
      const forge = await requireForge(parts);
      const number = await numberOf(parts, forge, request);
      const pull = number === undefined ? null : await forge.inspect(number);
      const base = flow?.baseBranch ?? (await forge.defaultBranch());
      const polled = await issueNow(parts, workspace.issue.id, afresh);
      const isTooOld = !afresh && flow && needsFreshIssue({ delivery, pull, flow, issue: polled });
      const issue = isTooOld ? await issueNow(parts, workspace.issue.id, true) : polled;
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
      const forge = await requireForge(parts);
      return {
        refusal: await asWrite(() =>
          forge.merge(pull.number, pull.headSha, live.current.workflow.settings.merge.method),
        ),
      };
    },
  };
}

import type { SavedReview } from '../domain/delivery.ts';
import { type Delivery, newDelivery, type Phase } from '../domain/delivery.ts';
import type { Errand } from '../domain/errand.ts';
import { type Case, gatesOf, isInApprovalState, needsApproval } from './gates.ts';
import type { Step } from './next-step.ts';

// How each thing that happens changes a delivery.

const ERRAND_PHASES: Record<Errand['role'], Phase> = { review: 'reviewing', rework: 'rework', land: 'merging' };

/** Whether the first agent's work is over, and the issue is not. */
export const isUnderWay = (delivery: Delivery | null): boolean =>
  delivery !== null &&
  !delivery.finished &&
  (delivery.phase !== 'implementing' || delivery.unpublished || delivery.needsRecovery);

/** An approval is for the head that was last seen before the move, since that is all that the person can have read. */
export function inspected(it: Pick<Case, 'delivery' | 'issue' | 'pull' | 'flow'>): Delivery {
  const { delivery, pull } = it;
  const inLane = isInApprovalState(it);
  const sha = delivery.approval.inLane ? delivery.approval.sha : (delivery.pull?.headSha ?? null);
  const approval = { inLane, sha: inLane && sha === pull?.headSha ? sha : null };
  if (!pull) return { ...delivery, approval };
  const { number, url, headSha, base, state, branch, mergeSha } = pull;
  const isNew = delivery.pull === null;
  return {
    ...delivery,
    approval,
    branch,
    pull: { number, url, headSha, base, state },
    snag: isNew ? null : delivery.snag,
    merge:
      state === 'merged'
        ? { ...delivery.merge, commitSha: mergeSha, mergedSha: headSha, failure: null }
        : delivery.merge,
  };
}

/** An issue must be seen outside the approval states after its head was, or a move that came first would approve that head. */
export function needsFreshIssue(it: Pick<Case, 'delivery' | 'issue' | 'pull' | 'flow'>): boolean {
  const { delivery, pull } = it;
  const isNews = delivery.approval.inLane || delivery.pull?.headSha !== pull?.headSha;
  return needsApproval(it) && isNews && !isInApprovalState(it);
}

function phaseOf(step: Step, present: Phase): Phase {
  if (step.kind === 'wait') return step.phase;
  if (step.kind === 'errand') return ERRAND_PHASES[step.errand.role];
  if (step.kind === 'complete') return 'merging';
  return step.kind === 'merge' ? 'ready_to_merge' : present;
}

export function decided(delivery: Delivery, step: Step, it: Case): Delivery {
  const waiting = step.kind === 'wait' ? step.waiting : null;
  const since = delivery.waiting && delivery.waiting.reason === waiting?.reason ? delivery.waiting.since : it.now;
  return {
    ...delivery,
    phase: phaseOf(step, delivery.phase),
    waiting: waiting && { ...waiting, since },
    observation: { nextAction: step.action, mode: it.flow.mode, gates: gatesOf(it) },
  };
}

export function mergeTried(delivery: Delivery, failure: string | null, now: number): Delivery {
  const { merge, pull } = delivery;
  const sha = pull?.headSha ?? null;
  return {
    ...delivery,
    merge: {
      ...merge,
      attemptedAt: now,
      attemptedSha: sha,
      failure,
      tries: (merge.attemptedSha === sha ? merge.tries : 0) + 1,
    },
  };
}

/** A move into an approval state that was made while an agent ran may have been the agent's, and does not count. */
export const agentRan = (delivery: Delivery): Delivery => ({
  ...delivery,
  approval: { ...delivery.approval, inLane: true },
});

export function errandDone(delivery: Delivery, errand: Errand | null, now: number): Delivery {
  const { rework, review } = delivery;
  if (errand?.role === 'review')
    return { ...delivery, review: { ...review, writtenSha: errand.pull?.headSha ?? null } };
  if (errand?.role === 'land') return mergeTried(delivery, 'The land skill did not merge it.', now);
  const changed = { ...delivery, unpublished: true, snag: null };
  if (errand?.role !== 'rework') return changed;
  const { causes, reviewId, pull } = errand;
  return {
    ...changed,
    rework: {
      cycles: rework.cycles + 1,
      checks: rework.checks + Number(causes.includes('checks')),
      conflicts: rework.conflicts + Number(causes.includes('conflict')),
      answeredReviewId: Math.max(rework.answeredReviewId, reviewId),
    },
    review: { ...review, fixedSha: causes.includes('findings') ? (pull?.headSha ?? null) : review.fixedSha },
  };
}

export function reviewSaved(delivery: Delivery, saved: SavedReview): Delivery {
  const { review } = delivery;
  const outcome =
    'problem' in saved
      ? { ...saved, rejections: review.rejections + 1 }
      : { ...saved, passes: review.passes + 1, reviewedSha: review.writtenSha, rejections: 0, problem: null };
  return { ...delivery, review: { ...review, ...outcome, writtenSha: null } };
}

/** A person lets it go on. That grants the limits afresh, and opens no gate. */
export function released(delivery: Delivery, command: 'resume' | 'retry'): Delivery {
  const { rework, review, merge, pull, branch, waiting } = delivery;
  const isDeadEnd =
    delivery.snag?.kind === 'stuck' || pull?.state === 'closed' || (pull === null && !delivery.unpublished);
  if (command === 'retry' && isDeadEnd) return { ...newDelivery(), branch };
  const triesAgain = delivery.snag?.kind === 'stuck' && { unpublished: true, snag: null };
  const isAtLimit = waiting?.reason === 'rework_limit_exceeded';
  return {
    ...delivery,
    ...triesAgain,
    needsRecovery: false,
    supersededSha: null,
    rework: isAtLimit ? { ...rework, cycles: 0, checks: 0, conflicts: 0 } : rework,
    review: { ...review, passes: isAtLimit ? 0 : review.passes, rejections: 0 },
    merge: { ...merge, failure: null, tries: 0 },
  };
}

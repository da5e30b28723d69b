import type { PASSIVE_PHASES, Pull, ReworkCause, Waiting, WaitingReason } from '../domain/delivery.ts';
import type { Errand } from '../domain/errand.ts';
import { shellWord } from '../domain/wording.ts';
import { areAllOpen, type Case, gatesOf, isInApprovalState, isTampered, killSwitchOn } from './gates.ts';

export type Step = { action: string } & (
  | { kind: 'implement' | 'verify' | 'publish' | 'saveReview' | 'merge' | 'complete' }
  | { kind: 'errand'; errand: Errand }
  | { kind: 'wait'; phase: (typeof PASSIVE_PHASES)[number]; waiting: Waiting }
);

const MAX_REJECTED_REVIEWS = 2;
const MAX_LANDINGS = 2;
const MERGE_RETRY_MS = 60_000;

export const CAUSES: Record<ReworkCause, string> = {
  findings: 'review findings',
  checks: 'failed checks',
  changes: 'requested changes',
  conflict: 'a conflict',
};

const wait = (phase: (typeof PASSIVE_PHASES)[number], action: string, waiting: Waiting): Step => ({
  kind: 'wait',
  phase,
  action,
  waiting,
});

export const blocked = (reason: WaitingReason, message: string, release: string, needsPerson = true): Step =>
  wait('blocked', 'wait_for_unblocking', { reason, message, release, needsPerson });

const forPerson = (action: string, message: string, release: string): Step =>
  wait('waiting_for_human', action, { reason: 'human_approval_required', message, release, needsPerson: true });

const forForge = (reason: WaitingReason, action: string, message: string, release: string, needsPerson = false): Step =>
  wait('waiting_for_checks', action, { reason, message, release, needsPerson });

const command = (name: string, { issue }: Case): string => `continuo ${name} ${shellWord(issue.identifier)}`;

/** What keeps the daemon from touching the pull request at all. */
function restraint(it: Case): Step | null {
  const { delivery, pull, flow, outOfScope, preflight } = it;
  const killSwitch = killSwitchOn(it);
  if (killSwitch) return blocked('kill_switch_active', `The kill switch is on: ${killSwitch}.`, 'Remove it.');
  if (delivery.needsRecovery && flow.mode !== 'observe') {
    const message = 'The workpad could not be understood. Its old text is kept in it, under a new block.';
    return blocked('metadata_recovery_required', message, `Look at it, then run: ${command('resume', it)}`);
  }
  if (pull?.state === 'closed') {
    return blocked(
      'missing_context',
      `${pull.url} was closed without a merge.`,
      `Reopen it, close the issue, or start over with: ${command('retry', it)}`,
    );
  }
  if (outOfScope) return blocked('missing_context', outOfScope.message, outOfScope.release, false);
  return preflight === null
    ? null
    : blocked('missing_auth', `The preflight fails: ${preflight}`, 'Correct that. "continuo check" shows the same.');
}

function disowned(it: Case): Step | null {
  if (gatesOf(it).ownership === 'pass') return null;
  return it.delivery.owned
    ? blocked('missing_context', `The issue lacks the label "${it.flow.ownershipLabel}".`, 'Add it.')
    : blocked(
        'missing_context',
        "The workpad does not say that the issue is the daemon's.",
        'Put "owned: true" and any required marker back into it.',
      );
}

/** The step that gets finished work as far as an open pull request that shows it. */
function publication(it: Case): Step | null {
  const { delivery, pull } = it;
  if (delivery.needsVerdict && it.flow.verifies) return { kind: 'verify', action: 'verify' };
  if (delivery.unpublished) return { kind: 'publish', action: pull ? 'push' : 'open_pull_request' };
  if (delivery.snag?.kind === 'conflict') return rework(it, ['conflict']);
  if (delivery.snag || !pull) {
    const message = delivery.snag?.message ?? `The branch ${delivery.branch ?? 'of this issue'} has no pull request.`;
    return blocked(
      'missing_context',
      message,
      `Mend that and run "${command('resume', it)}", or run the agent again with: ${command('retry', it)}`,
    );
  }
  // The push takes in what someone else has pushed, and then finds that the tree needs a verdict.
  if (pull.headSha !== delivery.supersededSha)
    return gatesOf(it).verification === 'pending' ? { kind: 'publish', action: 'verify' } : null;
  return forForge(
    'mergeability_changed',
    'wait_for_push',
    `${pull.url} does not show the last push yet.`,
    `Wait, or run: ${command('resume', it)}`,
  );
}

function rework(it: Case, causes: ReworkCause[]): Step {
  const { delivery, flow, pull } = it;
  const { cycles, checks, conflicts } = delivery.rework;
  const isSpent =
    cycles >= flow.maxReworkCycles ||
    (causes.includes('checks') && checks >= flow.maxCheckFixes) ||
    (causes.includes('conflict') && conflicts >= flow.maxConflictFixes);
  if (isSpent) {
    const message = `It has ${causes.map((cause) => CAUSES[cause]).join(' and ')}, and no rework is left after ${cycles} ${cycles === 1 ? 'cycle' : 'cycles'}.`;
    return blocked(
      'rework_limit_exceeded',
      message,
      `Push a fix yourself, or allow more with: ${command('resume', it)}`,
    );
  }
  const reviewId = Math.max(0, ...(pull?.changeRequests.map(({ id }) => id) ?? []));
  return {
    kind: 'errand',
    action: 'rework',
    errand: { role: 'rework', pull: delivery.pull, branch: delivery.branch ?? '', causes, reviewId },
  };
}

function causesOf({ delivery: { review, rework: done }, flow }: Case, pull: Pull): ReworkCause[] {
  const found: Record<ReworkCause, boolean> = {
    findings: flow.review !== null && review.reviewedSha === pull.headSha && review.findings > 0,
    checks: flow.requiresGreenChecks && pull.checks === 'red',
    changes: pull.changeRequests.some(({ id, trusted }) => trusted && id > done.answeredReviewId),
    conflict: pull.mergeability === 'conflicting' || (pull.mergeability === 'behind' && flow.merges),
  };
  return (Object.keys(found) as ReworkCause[]).filter((cause) => found[cause]);
}

function selfReview(it: Case, pull: Pull): Step | null {
  const { flow, delivery } = it;
  const { reviewedSha, passes, rejections, problem } = delivery.review;
  if (!flow.review || reviewedSha === pull.headSha) return null;
  const release = `Allow more with: ${command('resume', it)}`;
  if (rejections >= MAX_REJECTED_REVIEWS)
    return blocked('tool_unavailable', `The reviewer keeps breaking its contract: ${problem}`, release);
  if (passes < flow.review.maxPasses) {
    return {
      kind: 'errand',
      action: 'review',
      errand: { role: 'review', agent: flow.review.agent, pull: delivery.pull, branch: pull.branch, problem },
    };
  }
  return flow.requiresHeadMatch
    ? blocked('rework_limit_exceeded', `The head is new, and all ${passes} review passes are used.`, release)
    : null;
}

function approval(it: Case, pull: Pull): Step {
  const lane = it.flow.approvalStates.join(' or ');
  const doubt = isTampered(it)
    ? ' It deletes or skips tests, or changes protected files, so a person must approve it.'
    : '';
  if (!lane)
    return forPerson(
      'wait_for_merge',
      `${pull.url} is ready.${doubt}`,
      'Merge it yourself, or set merge.approval_states.',
    );
  return isInApprovalState(it)
    ? forPerson(
        'merge_when_approved',
        `The move to ${it.issue.state} is older than the head of ${pull.url}.`,
        `Move the issue out of ${lane}, and after the next poll back into it.`,
      )
    : forPerson('merge_when_approved', `${pull.url} is ready.${doubt}`, `Move the issue to ${lane} to have it merged.`);
}

function merge(it: Case, pull: Pull): Step {
  const { delivery, flow, now } = it;
  const { attemptedSha, attemptedAt, failure, tries } = delivery.merge;
  const wasRefused = attemptedSha === pull.headSha && failure !== null;
  if (flow.executor === 'agent' && wasRefused && tries >= MAX_LANDINGS) {
    return blocked(
      'tool_unavailable',
      `The land skill ran ${tries} times, and ${pull.url} is not merged.`,
      `Merge it yourself, or run: ${command('resume', it)}`,
    );
  }
  if (flow.executor === 'api' && wasRefused && Math.abs(now - (attemptedAt ?? 0)) < MERGE_RETRY_MS) {
    return blocked(
      'mergeability_changed',
      `The merge was refused: ${failure}`,
      'Meet that condition. The merge is tried again every minute.',
    );
  }
  return { kind: 'merge', action: 'merge' };
}

/** What the daemon would do with an open pull request that shows all the work. */
function onward(it: Case, pull: Pull): Step {
  const { delivery, flow } = it;
  const gates = gatesOf(it);
  if (gates.pull_request !== 'pass')
    return blocked(
      'missing_context',
      `${pull.url} is for ${pull.base}, not ${it.base}.`,
      'Change its base, or merge it yourself.',
    );
  if (delivery.review.writtenSha) return { kind: 'saveReview', action: 'post_review' };
  const causes = causesOf(it, pull);
  if (causes.length > 0) return rework(it, causes);
  const running = forForge(
    'checks_pending',
    'merge_when_green',
    `The checks of ${pull.url} are running.`,
    'They pass.',
  );
  // A head that is about to fail its checks is not worth a review.
  if (gates.checks !== 'pass' && pull.checks === 'pending') return running;
  const review = selfReview(it, pull);
  if (review) return review;

  if (gates.reviews !== 'pass')
    return forPerson(
      'wait_for_reviewer',
      `Changes are requested on ${pull.url}.`,
      'The reviewer approves it, or the review is dismissed.',
    );
  if (gates.threads !== 'pass')
    return forPerson('wait_for_reviewer', `${pull.url} has unresolved threads.`, 'Resolve them.');
  if (gates.draft !== 'pass')
    return forPerson('wait_until_ready', `${pull.url} is a draft.`, 'Mark it as ready for review.');
  if (!flow.merges || flow.mode === 'mutate')
    return forPerson('wait_for_merge', `${pull.url} is ready, and the daemon does not merge.`, 'Merge it.');
  if (gates.checks !== 'pass') {
    const release = 'One reports and passes. If the repository has none, set merge.require_green_checks to false.';
    return forForge('checks_pending', 'merge_when_green', `No check has reported on ${pull.url}.`, release);
  }
  if (gates.human_approval !== 'pass') return approval(it, pull);
  if (pull.mergeability === 'blocked')
    return blocked(
      'mergeability_changed',
      `The rules of ${pull.base} do not let ${pull.url} be merged yet.`,
      'Give it the reviews and checks that they require.',
    );
  if (flow.mode === 'observe' ? gates.mergeable === 'pass' : areAllOpen(gates)) return merge(it, pull);
  return forForge(
    'mergeability_changed',
    'merge_when_mergeable',
    `It is not yet known whether ${pull.url} can be merged.`,
    'The forge works that out.',
  );
}

export function nextStep(it: Case): Step {
  const { delivery, pull, flow } = it;
  if (pull?.state === 'merged') return { kind: 'complete', action: 'complete_issue' };
  if (delivery.phase === 'implementing' && !delivery.unpublished && !delivery.needsRecovery)
    return { kind: 'implement', action: 'implement' };
  const held = restraint(it);
  if (held) return held;
  const step = disowned(it) ?? publication(it) ?? onward(it, pull as Pull);
  if (flow.mode !== 'observe') return step;
  const message = step.kind === 'wait' ? step.waiting.message : `The next action would be ${step.action}.`;
  const release = 'Set rollout.mode to mutate or merge.';
  return wait('waiting_for_human', step.action, {
    reason: 'observe_only',
    message: `Only observing. ${message}`,
    release,
    needsPerson: true,
  });
}

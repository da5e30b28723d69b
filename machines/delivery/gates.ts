import type { Delivery, FlowPolicy, Gate, GateState, Inspection } from '../domain/delivery.ts';
import { isAmong } from '../domain/issue.ts';
import type { Obstacle } from '../domain/reason.ts';

export interface Case extends Inspection {
  delivery: Delivery;
  flow: FlowPolicy;
  /** Why the issue itself is no work for the daemon at the moment, if it is not. */
  outOfScope: Obstacle | null;
  now: number;
}

const passIf = (condition: boolean, otherwise: GateState = 'fail'): GateState => (condition ? 'pass' : otherwise);

export function killSwitchOn({ flow: { killLabel, killFile }, issue, pull, killFileExists }: Case): string | null {
  if (killFileExists) return `the file ${killFile}`;
  if (isAmong(killLabel, issue.labels)) return `the label "${killLabel}" on the issue`;
  return isAmong(killLabel, pull?.labels ?? []) ? `the label "${killLabel}" on the pull request` : null;
}

export const isInApprovalState = ({ issue, flow }: Pick<Case, 'issue' | 'flow'>): boolean =>
  isAmong(issue.state, flow.approvalStates);

function checksOf({ flow, pull }: Case): GateState {
  if (!flow.requiresGreenChecks || pull?.checks === 'green') return 'pass';
  return pull?.checks === 'red' ? 'fail' : 'pending';
}

function selfReviewOf({ flow, delivery: { review }, pull }: Case): GateState {
  if (!flow.review) return 'pass';
  if (review.reviewedSha === pull?.headSha) return passIf(review.findings === 0);
  return passIf(review.reviewedSha !== null && !flow.requiresHeadMatch, 'pending');
}

const isVerified = ({ delivery, pull }: Case): boolean => pull !== null && delivery.verified?.sha === pull.headSha;

export const isTampered = ({ delivery, flow }: Pick<Case, 'delivery' | 'flow'>): boolean =>
  flow.verifies && Boolean(delivery.verified?.tampering);

/** Work that may have tampered with its own checks needs a person, whatever the settings say. */
export const needsApproval = (it: Pick<Case, 'delivery' | 'flow'>): boolean =>
  it.flow.requiresApproval || isTampered(it);

/** Each gate is judged by itself. A merge needs them all. */
export function gatesOf(it: Case): Partial<Record<Gate, GateState>> {
  const { flow, delivery, issue, pull } = it;
  const hasLabel = flow.ownershipLabel === null || isAmong(flow.ownershipLabel, issue.labels);
  const isCurrent = !delivery.unpublished && delivery.snag === null && pull?.headSha !== delivery.supersededSha;
  const isApproved = isInApprovalState(it) && delivery.approval.sha === pull?.headSha;
  return {
    rollout: passIf(flow.mode === 'merge' && flow.merges),
    preflight: passIf(it.preflight === null),
    ownership: passIf(delivery.owned && !delivery.needsRecovery && hasLabel && it.outOfScope === null),
    kill_switch: passIf(killSwitchOn(it) === null),
    pull_request: passIf(pull?.state === 'open' && pull.base === it.base && isCurrent, pull ? 'fail' : 'pending'),
    ...(flow.verifies && { verification: passIf(isVerified(it), 'pending') }),
    checks: checksOf(it),
    reviews: passIf(!pull?.changeRequests.length),
    threads: passIf(!pull?.unresolvedThreads),
    draft: passIf(!pull?.draft),
    self_review: selfReviewOf(it),
    mergeable: passIf(pull?.mergeability === 'clean', !pull || pull.mergeability === 'unknown' ? 'pending' : 'fail'),
    human_approval: passIf(!needsApproval(it) || isApproved, 'required'),
  };
}

export const areAllOpen = (gates: Partial<Record<Gate, GateState>>): boolean =>
  Object.values(gates).every((verdict) => verdict === 'pass');

import type { Delivery, FlowPolicy, Inspection, WorkpadState } from '../domain/delivery.ts';
import { outOfScope } from '../domain/eligibility.ts';
import type { Errand } from '../domain/errand.ts';
import { messageOf } from '../domain/failure.ts';
import { type IssueSummary, isAmong, nameOf } from '../domain/issue.ts';
import type { Plan, Policy } from '../domain/policy.ts';
import type { Write } from '../domain/write.ts';
import type { PublicationInput } from '../publication/chart.ts';
import { type Case, isInApprovalState, needsApproval } from './gates.ts';
import { blocked, CAUSES, nextStep, type Step } from './next-step.ts';
import { decided, inspected } from './progress.ts';

/** An unchanged workpad is still written this often, to show that someone is looking. */
const WORKPAD_REFRESH_MS = 6 * 3_600_000;

// In a service's words, or git's. A bare number may be an issue's, a port or part of a path.
const LOGIN_REFUSED =
  /(answered|returned error:) 40[13]\b|authentication failed|permission denied|could not read username|no token/i;
const REQUEST_REFUSED = /answered 422\b/;

export interface DeliveryInput {
  owner: string;
  plan: Plan;
  issue: IssueSummary;
  workspace: string | null;
  delivery: Delivery;
}

export interface DeliveryContext extends DeliveryInput {
  step: Step | null;
  stopRequested: boolean;
}

export type DeliveryResult = { kind: 'merged' | 'stopped' | 'verify' } | { kind: 'errand'; errand: Errand | null };

export const withWorkpad = (delivery: Delivery, workpad: WorkpadState | null): Delivery =>
  workpad
    ? { ...delivery, owned: workpad.owned, needsRecovery: delivery.needsRecovery || workpad.malformed }
    : delivery;

/** A merge is followed at once by the move that completes the issue. One that is back in the queue was reopened. */
export function wasReopened({ merge }: Delivery, state: string, { flow, workingState }: Policy): boolean {
  const onTheWay = [workingState, flow?.reviewState ?? null, ...(flow?.approvalStates ?? [])];
  return merge.mergedSha !== null && !isAmong(state, onTheWay);
}

export function judge(
  context: DeliveryContext,
  inspection: Inspection & { workpad: WorkpadState | null },
  policy: Policy,
  now: number,
): Partial<DeliveryContext> {
  const { flow } = policy;
  if (!flow) return { stopRequested: true };
  const delivery = inspected({ ...inspection, flow, delivery: withWorkpad(context.delivery, inspection.workpad) });
  const it: Case = { ...inspection, delivery, flow, now, outOfScope: outOfScope(inspection.issue, policy, true) };
  const step = nextStep(it);
  return { issue: inspection.issue, step, delivery: decided(delivery, step, it) };
}

/** A request that failed is a reason to wait like any other, and the next poll tries again. */
export function troubled({ delivery }: DeliveryContext, error: unknown, now: number): Partial<DeliveryContext> {
  const message = messageOf(error);
  const step = LOGIN_REFUSED.test(message)
    ? blocked('missing_auth', message, 'Give the daemon a token, or git a login, that may write to the repository.')
    : blocked('tool_unavailable', message, 'It is tried again at each poll.', REQUEST_REFUSED.test(message));
  if (step.kind !== 'wait') return {};
  const since = delivery.waiting?.reason === step.waiting.reason ? delivery.waiting.since : now;
  return { step, delivery: { ...delivery, phase: step.phase, waiting: { ...step.waiting, since } } };
}

const landingOf = ({ delivery }: DeliveryContext, now: number): Errand => ({
  role: 'land',
  gatedAt: now,
  pull: delivery.pull,
  branch: delivery.branch ?? '',
});

export function resultOf(context: DeliveryContext, now: number): DeliveryResult {
  const { step, stopRequested } = context;
  if (step?.kind === 'complete') return { kind: 'merged' };
  if (stopRequested || !step) return { kind: 'stopped' };
  if (step.kind === 'verify') return { kind: 'verify' };
  if (step.kind === 'merge') return { kind: 'errand', errand: landingOf(context, now) };
  return { kind: 'errand', errand: step.kind === 'errand' ? step.errand : null };
}

/** What the log says of a step that the delivery has just turned to. */
export function newsOf({ delivery }: DeliveryContext, { step }: Partial<DeliveryContext>): string | null {
  if (step?.action === delivery.observation?.nextAction) return null;
  if (step?.kind === 'complete') return `${delivery.pull?.url ?? 'its pull request'} is merged`;
  if (step?.kind !== 'errand') return null;
  const { errand } = step;
  return errand.role === 'rework'
    ? `needs rework for ${errand.causes.map((cause) => CAUSES[cause]).join(' and ')}`
    : 'needs a review';
}

/** What the delivery's effects, and its publication, are given. */
export const requestOf = ({ owner, plan, issue, workspace, delivery }: DeliveryContext): PublicationInput => ({
  owner,
  plan,
  delivery,
  workspace: { issue: nameOf(issue), revision: plan.revision, path: workspace ?? '' },
});

/** Everything in a delivery that its workpad shows. */
export function digestOf({ recorded: _, waiting, ...shown }: Delivery): string {
  let hash = 0;
  for (const character of JSON.stringify([shown, waiting?.reason, waiting?.since]))
    hash = (Math.imul(hash, 31) + character.charCodeAt(0)) | 0;
  return hash.toString(36);
}

export const isWorkpadStale = ({ delivery }: DeliveryContext, now: number): boolean =>
  delivery.recorded?.digest !== digestOf(delivery) || Math.abs(now - delivery.recorded.at) > WORKPAD_REFRESH_MS;

/**
 * When it is a person's turn, the issue goes to the review state. So does one whose approval a commit
 * has voided, so that it can be approved again.
 */
export function moveForPerson(
  { issue, delivery, owner }: DeliveryContext,
  flow: FlowPolicy,
  policy: Policy,
): Write | null {
  const isVoided =
    needsApproval({ delivery, flow }) &&
    flow.merges &&
    isInApprovalState({ issue, flow }) &&
    delivery.approval.sha === null;
  const isNews = delivery.announcedSha !== delivery.pull?.headSha && !isInApprovalState({ issue, flow });
  const to = isVoided
    ? (flow.reviewState ?? policy.workingState ?? policy.activeStates[0])
    : isNews && flow.reviewState;
  if (!to || delivery.waiting?.reason !== 'human_approval_required' || isAmong(issue.state, [to])) return null;
  // The last poll may be older than the daemon's own move into the working state.
  const from = [issue.state, ...(policy.workingState ? [policy.workingState] : [])];
  return { id: `${owner}:${to}`, issue: nameOf(issue), change: { kind: 'state', to, from } };
}

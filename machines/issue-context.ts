import type { AttemptInput, AttemptResult } from './attempt-context.ts';
import type { DeliveryInput, DeliveryResult } from './delivery-context.ts';
import { type Delivery, newDelivery } from './domain/delivery.ts';
import { isAgentWide } from './domain/failure.ts';
import { type IssueSummary, isAmong, nameOf, type Sighting } from './domain/issue.ts';
import { EMPTY_LEDGER, type Ledger } from './domain/ledger.ts';
import type { Plan, Policy } from './domain/policy.ts';
import type { Move } from './domain/write.ts';
import type { Request } from './messages.ts';
import type { Ports } from './ports.ts';
import { backoffMs, CONTINUATION_DELAY_MS } from './rules/backoff.ts';
import { releaseBrakes } from './rules/brakes.ts';
import { outOfScope, workableStates } from './rules/eligibility.ts';
import { agentRan, errandDone, isUnderWay, released } from './rules/progress.ts';
import type { Slot } from './rules/slots.ts';

const MAX_REFUSALS = 5;

export interface IssueInput {
  id: string;
  /** Absent when the actor is being restored, and is then taken from the records. */
  issue?: IssueSummary;
  /** Set when its last actor crashed too often and was set aside. */
  crash?: string;
  /** What a person asked for. It is noted even if the issue is not active, and the claim ends at once. */
  request?: Request;
  /** What its workpad says, if that is all that is known. */
  delivery?: Delivery;
}

export interface IssueContext {
  issue: IssueSummary;
  /** What the last look at the tracker found, if it did not find the issue. */
  unseen: Exclude<Sighting, { kind: 'found' }> | null;
  ledger: Ledger;
  /** When it last began to run or to wait. */
  since: number;
  slot: Slot | null;
  /** The attempt or removal under way, which owns every process that runs for this issue. */
  work: { id: string; plan: Plan } | null;
  /** The `attempt` of templates: null at first, 1 after a good attempt, and one more for each failure. */
  retry: number | null;
  wait: { delayMs: number; error: string | null } | null;
  /** The move that ends the claim. */
  handover: Move | null;
  /** A person asked for a new conversation while the attempt that has the old one was still stopping. */
  startsOver: boolean;
  /** Whether it has been said that the agent reports no cost. */
  warnedOfCost: boolean;
}

export function startClaim(input: IssueInput, { records, policy, now }: Ports): IssueContext {
  const recalled = records.recall(input.id);
  const issue = input.issue ?? recalled?.issue;
  if (!issue) throw new Error(`Nothing is known of the issue with id ${input.id}`);
  let ledger: Ledger = { ...EMPTY_LEDGER, ...recalled?.ledger };
  if (input.request) ledger = grant(ledger, input.request, policy());
  if (input.delivery) ledger = { ...ledger, delivery: input.delivery };
  if (input.crash) ledger = { ...ledger, pause: { code: 'crashed', detail: `The error: ${input.crash}` } };
  return {
    issue,
    ledger,
    since: now(),
    unseen: null,
    slot: null,
    work: null,
    retry: null,
    wait: null,
    handover: null,
    startsOver: false,
    warnedOfCost: false,
  };
}

/** Why the claim should be given up, if it should. */
export function departureOf({ issue, unseen, ledger: { delivery } }: IssueContext, policy: Policy): string | null {
  if (unseen?.kind === 'gone') return 'It is no longer in the tracker.';
  // The review and approval states are workable only for an issue whose work the daemon began.
  const flow =
    policy.flow &&
    (delivery && !delivery.finished ? policy.flow : { ...policy.flow, reviewState: null, approvalStates: [] });
  return outOfScope(issue, { ...policy, flow }, true)?.message ?? null;
}

export const isDelivering = ({ ledger }: IssueContext, { flow }: Policy): boolean =>
  flow !== null && isUnderWay(ledger.delivery);

/** A pull request is watched wherever its issue is moved, for as long as that issue is open. */
export function isLetGo(context: IssueContext, policy: Policy): boolean {
  if (context.unseen?.kind === 'gone' || isTerminal(context, policy)) return true;
  return departureOf(context, policy) !== null && !isDelivering(context, policy);
}

export const isTerminal = ({ issue, unseen }: IssueContext, policy: Policy): boolean =>
  unseen === null && isAmong(issue.state, policy.terminalStates);

export function isNews({ issue, unseen }: IssueContext, sighting: Sighting): boolean {
  const known = unseen ?? { kind: 'found', issue };
  return JSON.stringify(known) !== JSON.stringify(sighting);
}

export const observe = (sighting: Sighting): Partial<IssueContext> =>
  sighting.kind === 'found' ? { issue: sighting.issue, unseen: null } : { unseen: sighting };

export function workOf({ issue, work }: IssueContext): { owner: string; plan: Plan } {
  if (!work) throw new Error(`${issue.identifier} has no work under way`);
  return { owner: work.id, plan: work.plan };
}

export function attemptInputOf(context: IssueContext): AttemptInput {
  const { issue, ledger, retry, slot } = context;
  const { owner: id, plan } = workOf(context);
  const conversation = ledger.conversation?.agent === plan.agent ? ledger.conversation : null;
  return {
    id,
    number: ledger.attempts,
    retry,
    issue,
    plan,
    conversation,
    messages: ledger.messages,
    errand: ledger.errand,
    movingTo: slot?.move?.[1] ?? null,
  };
}

export const moveOf = (issue: IssueSummary, attemptId: string, to: string, from: string[]): Move => ({
  id: `${attemptId}:${to}`,
  issue: nameOf(issue),
  change: { kind: 'state', to, from },
});

export function deliveryInputOf(context: IssueContext): DeliveryInput {
  const { issue, ledger } = context;
  return { ...workOf(context), issue, workspace: ledger.workspace, delivery: ledger.delivery ?? newDelivery() };
}

/** An errand is only ever fresh from an inspection, so one that cannot start at once is asked for again. */
export const withoutErrand = (ledger: Ledger): Ledger =>
  ledger.errand ? { ...ledger, errand: null, conversation: null } : ledger;

/** Safe to apply twice. */
export function grant(ledger: Ledger, request: Request, policy: Policy): Ledger {
  switch (request.type) {
    case 'pause':
      return { ...ledger, pause: { code: 'paused', detail: null } };
    case 'cancel':
      return { ...ledger, pause: { code: 'cancelled', detail: null }, conversation: null };
    case 'resume':
    case 'retry': {
      const delivery =
        ledger.delivery && isUnderWay(ledger.delivery) ? released(ledger.delivery, request.type) : ledger.delivery;
      return {
        ...releaseBrakes(ledger, policy),
        delivery,
        conversation: request.type === 'retry' ? null : ledger.conversation,
      };
    }
    case 'say': {
      if (ledger.messages.some(({ id }) => id === request.message.id)) return ledger;
      return {
        ...ledger,
        messages: [...ledger.messages, request.message],
        pause: ledger.pause?.code === 'question' ? null : ledger.pause,
      };
    }
    case 'choose':
      return { ...ledger, agent: request.agent };
  }
}

function handoverTo(state: string | null, context: IssueContext, policy: Policy): Move | null {
  if (state === null || departureOf(context, policy)) return null;
  return moveOf(context.issue, context.work?.id ?? '', state, workableStates(policy));
}

export function afterDelivery(context: IssueContext, result: DeliveryResult, policy: Policy): Partial<IssueContext> {
  const { issue, ledger, work } = context;
  if (result.kind === 'errand') return { ledger: { ...ledger, errand: result.errand } };
  if (result.kind === 'stopped' || !policy.flow || isLetGo(context, policy)) return {};
  return { handover: moveOf(issue, work?.id ?? '', policy.flow.doneState, [issue.state, ...workableStates(policy)]) };
}

/** If the issue comes back after this, it may well ask for something else, so nothing of this claim is carried over. */
export function closed(context: IssueContext, policy: Policy): Ledger {
  const { delivery } = context.ledger;
  const isOver =
    isTerminal(context, policy) || (delivery?.pull?.state === 'merged' && departureOf(context, policy) !== null);
  return {
    ...context.ledger,
    conversation: null,
    errand: null,
    delivery: delivery && { ...delivery, finished: delivery.finished || isOver },
  };
}

function afterSuccess(
  context: IssueContext,
  result: AttemptResult,
  policy: Policy,
  now: number,
): Partial<IssueContext> {
  const ledger: Ledger = { ...context.ledger, failures: 0, lastError: null, conversation: null, errand: null };
  if (policy.flow && ledger.delivery) {
    return { ledger: { ...ledger, delivery: errandDone(ledger.delivery, context.ledger.errand, now) }, retry: null };
  }
  const handover = result.endsWork ? handoverTo(policy.completionState, context, policy) : null;
  return { ledger, retry: 1, wait: { delayMs: CONTINUATION_DELAY_MS, error: null }, handover };
}

/** What an attempt's end means for its issue: a handover, a wait, a pause, or simply the queue. */
export function settle(
  before: IssueContext,
  result: AttemptResult,
  policy: Policy,
  now: number,
): Partial<IssueContext> {
  const { delivery } = before.ledger;
  const context = { ...before, ledger: { ...before.ledger, delivery: delivery && agentRan(delivery) } };
  if (result.outcome.kind === 'succeeded') return afterSuccess(context, result, policy, now);
  const change = afterSetback(context, result, policy);
  // A conversation that is kept goes on with its errand. But a merge must pass the gates again, whatever happened.
  const isStale = change.ledger.conversation === null || change.ledger.errand?.role === 'land';
  return isStale ? { ...change, ledger: withoutErrand(change.ledger) } : change;
}

function afterSetback(
  context: IssueContext,
  result: AttemptResult,
  policy: Policy,
): Partial<IssueContext> & { ledger: Ledger } {
  const { ledger, retry } = context;
  const { outcome } = result;
  const conversation = context.startsOver ? null : result.conversation;
  if (outcome.kind !== 'failed') return { ledger: { ...ledger, conversation } };

  const lastError = outcome.failure.message;
  if (isAgentWide(outcome.failure)) {
    // Only a probe is let through while the provider is in doubt, so any other refusal came while it served others.
    const refusals = ledger.refusals + Number(outcome.failure.kind === 'provider_limit' && !context.slot?.isProbe);
    const pause = refusals >= MAX_REFUSALS ? ({ code: 'refused', detail: `It said: ${lastError}` } as const) : null;
    return { ledger: { ...ledger, lastError, conversation, refusals, pause: ledger.pause ?? pause } };
  }

  const failures = ledger.failures + 1;
  const after: Ledger = { ...ledger, failures, lastError, conversation: null };
  if (failures <= policy.maxRetries) {
    const wait = { delayMs: backoffMs(failures, policy.maxBackoffMs), error: lastError };
    return { ledger: after, retry: failures === 1 ? 1 : (retry ?? 0) + 1, wait };
  }
  // Whoever moves the issue back out of the failed state means it to have its retries again.
  const handover = handoverTo(policy.failedState, context, policy);
  if (handover) return { ledger: { ...after, failures: 0 }, handover };
  return {
    ledger: { ...after, pause: ledger.pause ?? { code: 'retries_exhausted', detail: `The last error: ${lastError}` } },
  };
}

export const questionMarker = ({ attempts }: Ledger): string => `question:${attempts}`;

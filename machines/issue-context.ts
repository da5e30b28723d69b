import type { AttemptInput, AttemptResult } from './attempt-context.ts';
import { isAgentWide } from './domain/failure.ts';
import { type IssueSummary, isAmong, nameOf, type Sighting } from './domain/issue.ts';
import { EMPTY_LEDGER, type Ledger, type Message } from './domain/ledger.ts';
import type { Plan, Policy } from './domain/policy.ts';
import type { Move } from './domain/write.ts';
import type { Steering } from './messages.ts';
import type { Ports } from './ports.ts';
import { backoffMs, CONTINUATION_DELAY_MS } from './rules/backoff.ts';
import { releaseBrakes } from './rules/brakes.ts';
import { outOfScope, workableStates } from './rules/eligibility.ts';
import type { Slot } from './rules/slots.ts';

const MAX_REFUSALS = 5;

export interface IssueInput {
  id: string;
  /** Absent when the actor is being restored, and is then taken from the records. */
  issue?: IssueSummary;
  /** Set when its last actor crashed too often and was set aside. */
  crash?: string;
  /** What a person asked for. It is noted even if the issue is not active, and the claim ends at once. */
  command?: Steering;
  message?: Message;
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
  if (input.command) ledger = steer(ledger, input.command, policy());
  if (input.message) ledger = withMessage(ledger, input.message);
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
export function departureOf({ issue, unseen }: IssueContext, policy: Policy): string | null {
  return unseen?.kind === 'gone'
    ? 'It is no longer in the tracker.'
    : (outOfScope(issue, policy, true)?.message ?? null);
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
    movingTo: slot?.move?.[1] ?? null,
  };
}

export const moveOf = (issue: IssueSummary, attemptId: string, to: string, from: string[]): Move => ({
  id: `${attemptId}:${to}`,
  issue: nameOf(issue),
  change: { kind: 'state', to, from },
});

export const withMessage = (ledger: Ledger, message: Message): Ledger =>
  ledger.messages.some(({ id }) => id === message.id) ? ledger : { ...ledger, messages: [...ledger.messages, message] };

export function steer(ledger: Ledger, command: Steering, policy: Policy): Ledger {
  switch (command) {
    case 'pause':
      return { ...ledger, pause: { code: 'paused', detail: null } };
    case 'cancel':
      return { ...ledger, pause: { code: 'cancelled', detail: null }, conversation: null };
    case 'resume':
      return releaseBrakes(ledger, policy);
    case 'retry':
      return { ...releaseBrakes(ledger, policy), conversation: null };
  }
}

/** What an attempt's end means for its issue: a handover, a wait, a pause, or simply the queue. */
export function settle(context: IssueContext, result: AttemptResult, policy: Policy): Partial<IssueContext> {
  const { issue, ledger, work, retry } = context;
  const { outcome } = result;
  const handoverTo = (state: string | null): Move | null =>
    state === null || departureOf(context, policy)
      ? null
      : moveOf(issue, work?.id ?? '', state, workableStates(policy));

  if (outcome.kind === 'succeeded') {
    return {
      ledger: { ...ledger, failures: 0, lastError: null, conversation: null },
      retry: 1,
      wait: { delayMs: CONTINUATION_DELAY_MS, error: null },
      handover: result.endsWork ? handoverTo(policy.completionState) : null,
    };
  }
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
  const handover = handoverTo(policy.failedState);
  if (handover) return { ledger: { ...after, failures: 0 }, handover };
  return {
    ledger: { ...after, pause: ledger.pause ?? { code: 'retries_exhausted', detail: `The last error: ${lastError}` } },
  };
}

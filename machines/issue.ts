import { assign, emit, enqueueActions, forwardTo, not, or, setup } from 'xstate';
import { attemptMachine } from './attempt.ts';
import { type AttemptReport, type AttemptResult, recordOf } from './attempt-context.ts';
import { type Fact, log } from './domain/fact.ts';
import { isAgentWide, messageOf } from './domain/failure.ts';
import { nameOf, type Sighting } from './domain/issue.ts';
import type { Ledger, Message } from './domain/ledger.ts';
import type { Outcome } from './domain/outcome.ts';
import { addUsage, type Usage } from './domain/usage.ts';
import * as claim from './issue-context.ts';
import { type IssueMessage, type Steering, tell, toBreaker } from './messages.ts';
import type { Ports } from './ports.ts';
import { removalMachine } from './removal.ts';
import { backoffMs } from './rules/backoff.ts';
import { brakeOn, countTurn, dailyBrake, judgeProgress } from './rules/brakes.ts';
import { blockage } from './rules/eligibility.ts';
import { duration } from './rules/wording.ts';
import type { Shutdown } from './supervisor.ts';

/** How long a tracker may go on showing the old state after it has accepted a move. */
const VISIBILITY_LIMIT_MS = 120_000;

const steer = { type: 'steer', params: ({ event }: { event: { type: Steering } }) => event.type } as const;

const keepMessage = {
  type: 'note',
  params: ({ context, event }: { context: claim.IssueContext; event: { message: Message } }) =>
    claim.withMessage(context.ledger, event.message),
} as const;

/** One claimed issue, from its first slot until the claim is given up. */
export const issueMachine = (ports: Ports) => {
  const { now, policy, records } = ports;
  const brake = ({ issue, ledger }: claim.IssueContext) => brakeOn(issue, ledger, policy());
  const overspent = (pendingUsd = 0) => dailyBrake(records.spentTodayUsd() + pendingUsd, policy(), now());
  const stopFor = (context: claim.IssueContext): Outcome | null => {
    const departure = claim.departureOf(context, policy());
    const why = departure ?? (brake(context) ?? overspent())?.message;
    return why === undefined ? null : { kind: 'stopped', by: departure ? 'tracker' : 'brake', why };
  };

  return setup({
    types: {
      input: {} as claim.IssueInput,
      context: {} as claim.IssueContext,
      events: {} as IssueMessage | AttemptReport | Shutdown,
      emitted: {} as Fact,
    },
    actors: {
      attempt: ports.durable(attemptMachine(ports), (context) => ({ type: 'attempt', record: recordOf(context) })),
      removal: ports.durable(removalMachine(ports)),
      look: ports.task(ports.tracker.look),
      releaseStrays: ports.task(ports.processes.releaseStrays),
    },
    guards: {
      hasCrashed: ({ context }) => context.ledger.pause?.code === 'crashed',
      hasLeft: ({ context }) => claim.departureOf(context, policy()) !== null,
      isTerminal: ({ context }) => claim.isTerminal(context, policy()),
      isBraked: ({ context }) => brake(context) !== null,
      isBlocked: ({ context }) => blockage(context.issue, policy()) !== null,
      isUnreadable: ({ context }) => context.unseen?.kind === 'unreadable',
      mustStop: ({ context }) => stopFor(context) !== null,
      hasHandover: ({ context }) => context.handover !== null,
      mustWait: ({ context }) => context.wait !== null,
      handoverIsDelivered: ({ context }) => !ports.outbox.find(context.handover?.id ?? ''),
      clearsOnCompletion: ({ context }) =>
        policy().clearOnCompletion && context.handover?.change.to === policy().completionState,
    },
    delays: { wait: ({ context }) => context.wait?.delayMs ?? 0, visibilityLimit: VISIBILITY_LIMIT_MS },
    actions: {
      stamp: assign({ since: () => now() }),
      note: assign(({ context }, change: Partial<Ledger>) => ({ ledger: { ...context.ledger, ...change } })),
      steer: assign(({ context }, command: Steering) => ({
        ledger: claim.steer(context.ledger, command, policy()),
        startsOver: context.startsOver || command === 'cancel' || command === 'retry',
      })),
      observe: assign((_, sighting: Sighting | undefined) => (sighting ? claim.observe(sighting) : {})),
      awaitTracker: assign((_, error: string) => ({
        wait: { delayMs: backoffMs(1, policy().maxBackoffMs), error: `The tracker could not confirm it: ${error}` },
      })),
      beginAttempt: enqueueActions(({ context: { issue, ledger, slot }, enqueue }) => {
        const id = ports.newId();
        const work = { id, plan: ports.planFor(slot?.agent ?? null) };
        enqueue.assign({ work, startsOver: false, ledger: { ...ledger, attempts: ledger.attempts + 1 } });
        if (slot?.move)
          enqueue.emit({ type: 'write.queued', write: claim.moveOf(issue, id, slot.move[1], [slot.move[0]]) });
      }),
      countUsage: enqueueActions(({ context: { ledger, slot, warnedOfCost }, enqueue, system }, usage: Usage) => {
        enqueue.assign({ ledger: { ...ledger, usage: addUsage(ledger.usage, usage), refusals: 0 } });
        enqueue.emit({ type: 'usage', usage });
        if (slot)
          tell(
            { system, enqueue },
            'breakers',
            toBreaker(slot.agent, { type: 'agent.answered', grantedAt: slot.grantedAt }),
          );
        if (overspent(usage.costUsd) && !overspent())
          tell({ system, enqueue }, 'orchestrator', { type: 'budget.spent' });
        if (
          usage.costUsd > 0 ||
          warnedOfCost ||
          Math.min(policy().maxCostPerIssue, policy().maxCostPerDay) === Infinity
        )
          return;
        enqueue.assign({ warnedOfCost: true });
        enqueue.emit(
          log(
            'warn',
            `${slot?.agent} reports no cost, so cost budgets cannot hold it. Set budget.max_tokens_per_issue.`,
          ),
        );
      }),
      stopAttempt: enqueueActions(({ enqueue }, outcome: Outcome | null) =>
        enqueue.sendTo('attempt', { type: 'stop', outcome }),
      ),
      settle: enqueueActions(({ context, enqueue, system }, result: AttemptResult) => {
        const { outcome } = result;
        enqueue.assign(claim.settle(context, result, policy()));
        if (outcome.kind !== 'failed' || !isAgentWide(outcome.failure) || !context.slot) return;
        tell(
          { system, enqueue },
          'breakers',
          toBreaker(context.slot.agent, { type: 'agent.failed', failure: outcome.failure, issueId: context.issue.id }),
        );
      }),
      queueHandover: enqueueActions(({ context: { handover }, enqueue }) => {
        if (handover) enqueue.emit({ type: 'write.queued', write: handover });
      }),
      announce: enqueueActions((sender) => tell(sender, 'orchestrator', { type: 'claims.changed' })),
      wakeBlocked: enqueueActions(({ context: { issue }, enqueue, system }) => {
        const blocksOthers = ports.tracker
          .candidates()
          .some(({ blockedBy }) => blockedBy.some(({ id }) => id === issue.id));
        if (blocksOthers) tell({ system, enqueue }, 'orchestrator', { type: 'refresh' });
      }),
      allowShutdown: enqueueActions(({ enqueue, self }) => enqueue.sendParent({ type: 'child.idle', id: self.id })),
      logPause: emit(({ context }) => log('warn', `paused. ${brake(context)?.message} ${brake(context)?.release}`)),
      logWait: emit(({ context: { wait } }) =>
        log(wait?.error ? 'info' : 'debug', `retrying in ${duration(wait?.delayMs ?? 0)}`),
      ),
    },
  }).createMachine({
    id: 'issue',
    context: ({ input }) => claim.startClaim(input, ports),
    initial: 'claimed',
    on: {
      'tracker.observed': {
        guard: ({ context, event }) => claim.isNews(context, event.sighting),
        actions: { type: 'observe', params: ({ event }) => event.sighting },
      },
      pause: { actions: steer },
      cancel: { actions: steer },
      resume: { actions: steer },
      retry: { actions: steer },
      say: { actions: keepMessage },
      shutdown: { actions: 'allowShutdown' },
    },
    states: {
      claimed: { always: [{ guard: 'hasCrashed', target: 'recovering' }, 'deciding'] },
      // The agent of an actor that was set aside may still be at work.
      recovering: {
        invoke: { src: 'releaseStrays', onDone: 'deciding' },
      },
      deciding: {
        entry: ['stamp', 'announce'],
        always: [
          { guard: 'hasHandover', target: 'handingOver' },
          { guard: 'isTerminal', target: 'removing' },
          { guard: 'hasLeft', target: 'released' },
          { guard: 'isBraked', target: 'paused' },
          { guard: 'mustWait', target: 'backingOff' },
          'queued',
        ],
      },
      queued: {
        always: { guard: or(['hasLeft', 'isBraked']), target: 'deciding' },
        on: { 'slot.granted': { target: 'working', actions: assign({ slot: ({ event }) => event.slot }) } },
      },
      working: {
        entry: 'stamp',
        exit: [assign({ slot: null, work: null }), 'allowShutdown'],
        initial: 'confirming',
        states: {
          // The poll that chose this issue may be old.
          confirming: {
            invoke: {
              src: 'look',
              input: ({ context }) => [context.issue.id],
              onDone: {
                target: 'confirmed',
                actions: { type: 'observe', params: ({ context, event }) => event.output.get(context.issue.id) },
              },
              onError: {
                target: '#issue.deciding',
                actions: { type: 'awaitTracker', params: ({ event }) => messageOf(event.error) },
              },
            },
            on: { shutdown: '#issue.deciding' },
          },
          confirmed: {
            always: [
              { guard: or(['mustStop', 'isBlocked', 'isUnreadable']), target: '#issue.deciding' },
              { target: 'attempting', actions: 'beginAttempt' },
            ],
          },
          attempting: {
            invoke: {
              id: 'attempt',
              src: 'attempt',
              input: ({ context }) => claim.attemptInputOf(context),
              onDone: { target: 'settled', actions: { type: 'settle', params: ({ event }) => event.output } },
            },
            on: {
              'attempt.placed': { actions: { type: 'note', params: ({ event }) => ({ workspace: event.workspace }) } },
              say: { actions: [keepMessage, forwardTo('attempt')] },
              'messages.heard': {
                actions: {
                  type: 'note',
                  params: ({ context, event }) => ({
                    messages: context.ledger.messages.filter(({ id }) => !event.ids.includes(id)),
                  }),
                },
              },
              'attempt.used': { actions: { type: 'countUsage', params: ({ event }) => event.usage } },
              'turn.taken': {
                actions: { type: 'note', params: ({ context }) => countTurn(context.ledger, context.issue.state) },
              },
              'turn.assessed': {
                actions: {
                  type: 'note',
                  params: ({ context, event }) => judgeProgress(context.ledger, event.before, event.after),
                },
              },
              shutdown: {
                guard: ({ event }) => !event.keepAgents,
                target: '.stopping',
                actions: { type: 'stopAttempt', params: { kind: 'interrupted' } },
              },
            },
            initial: 'running',
            states: {
              running: {
                always: {
                  guard: 'mustStop',
                  target: 'stopping',
                  actions: {
                    type: 'stopAttempt',
                    params: ({ context }) => stopFor(context),
                  },
                },
              },
              stopping: {},
            },
          },
          settled: { always: '#issue.deciding' },
        },
      },
      backingOff: {
        entry: 'logWait',
        exit: assign({ wait: null }),
        after: { wait: 'deciding' },
        always: { guard: or(['hasLeft', 'isBraked']), target: 'deciding' },
        on: { retry: { target: 'deciding', actions: steer }, resume: { target: 'deciding', actions: steer } },
      },
      paused: {
        entry: [assign({ wait: null }), 'logPause'],
        always: { guard: or(['hasLeft', not('isBraked')]), target: 'deciding' },
      },
      // The claim is held until the tracker shows the move, or the finished work would be dispatched again.
      handingOver: {
        entry: 'queueHandover',
        initial: 'queuing',
        states: {
          queuing: { after: { 0: 'writing' } },
          writing: { always: { guard: 'handoverIsDelivered', target: 'checking' } },
          checking: {
            invoke: {
              src: 'look',
              input: ({ context }) => [context.issue.id],
              onDone: {
                target: 'watching',
                actions: { type: 'observe', params: ({ context, event }) => event.output.get(context.issue.id) },
              },
              onError: 'watching',
            },
          },
          watching: {
            always: { guard: 'hasLeft', target: '#issue.handedOver' },
            after: { visibilityLimit: '#issue.released' },
          },
        },
      },
      handedOver: { entry: 'wakeBlocked', always: [{ guard: 'clearsOnCompletion', target: 'removing' }, 'released'] },
      removing: {
        entry: assign({ work: () => ({ id: ports.newId(), plan: ports.planFor(null) }) }),
        invoke: {
          id: 'removal',
          src: 'removal',
          input: ({ context }) => ({ ...claim.workOf(context), issue: nameOf(context.issue) }),
          onDone: { target: 'released', actions: { type: 'note', params: { workspace: null } } },
        },
        exit: 'allowShutdown',
        on: { shutdown: { guard: ({ event }) => !event.keepAgents } },
      },
      // If the issue comes back, it may well ask for something else, so it starts a new conversation.
      released: { type: 'final', entry: [{ type: 'note', params: { conversation: null } }, 'announce'] },
    },
  });
};

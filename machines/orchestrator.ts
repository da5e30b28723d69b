import { assertEvent, assign, emit, enqueueActions, raise, setup } from 'xstate';
import { claimedIds, isSettled, type OrchestratorContext, situationOf } from './claims.ts';
import type { Delivery } from './domain/delivery.ts';
import { type Fact, log } from './domain/fact.ts';
import { messageOf } from './domain/failure.ts';
import type { IssueSummary, Sighting } from './domain/issue.ts';
import { type OrchestratorMessage, tell, toClaim, toEveryChild, toIssue } from './messages.ts';
import type { Ports } from './ports.ts';
import { Dispatch } from './rules/dispatch.ts';

const TIDY_INTERVAL_MS = 3_600_000;
const UNSETTLED_RETRY_MS = 100;

const error = ({ event }: { event: { error: unknown } }): unknown => event.error;

/** The poll tick. It alone claims issues and hands out slots. */
export const orchestratorMachine = (ports: Ports) => {
  const { task, now, policy, tracker } = ports;

  return setup({
    types: {
      context: {} as OrchestratorContext,
      events: {} as OrchestratorMessage | { type: 'dispatch' | 'review' },
      emitted: {} as Fact,
    },
    actors: {
      releaseStrays: task(ports.processes.releaseStrays),
      expireHistory: task(ports.records.expire),
      findFinished: task(ports.workspace.finished),
      findAdrift: task(ports.delivery.adrift),
      look: task(tracker.look),
      poll: task(tracker.poll),
    },
    guards: {
      isTidyDue: ({ context }) => Math.abs(now() - context.tidiedAt) >= TIDY_INTERVAL_MS,
      mustPollAgain: ({ context }) => context.pollAgain,
    },
    delays: { pollInterval: () => policy().pollIntervalMs },
    actions: {
      // A dispatch gets a step of its own, in which every actor is at rest and none has a grant in its mailbox.
      dispatchSoon: raise({ type: 'dispatch' }, { id: 'dispatch', delay: 0 }),
      dispatch: enqueueActions(({ context, enqueue, system }) => {
        if (!isSettled(system))
          return enqueue.raise({ type: 'dispatch' }, { id: 'dispatch', delay: UNSETTLED_RETRY_MS });
        const dispatch = new Dispatch(situationOf(system, context, ports));
        for (const { issue, slot } of dispatch.grants(tracker.candidates())) {
          tell({ system, enqueue }, 'issues', toIssue(issue, { type: 'slot.granted', slot }));
        }
        if (dispatch.lastHost !== context.lastHost) enqueue.assign({ lastHost: dispatch.lastHost });
      }),
      reconcile: enqueueActions((sender, sightings: Map<string, Sighting>) => {
        for (const [id, sighting] of sightings) {
          tell(sender, 'issues', toClaim(id, { type: 'tracker.observed', sighting }));
        }
      }),
      // A claim on a terminal issue removes its workspace, and keeps a reopened one from starting meanwhile.
      claimFinished: enqueueActions((sender, issues: IssueSummary[]) => {
        for (const issue of issues) tell(sender, 'issues', toIssue(issue, { type: 'review' }));
      }),
      passOn: enqueueActions(({ event, enqueue, system }) => {
        assertEvent(event, 'request');
        tell({ system, enqueue }, 'issues', toIssue(event.issue, event.request, { request: event.request }));
      }),
      claimAdrift: enqueueActions((sender, found: { issue: IssueSummary; delivery: Delivery }[]) => {
        for (const { issue, delivery } of found)
          tell(sender, 'issues', toIssue(issue, { type: 'review' }, { delivery }));
      }),
      reviewClaims: enqueueActions((sender) => tell(sender, 'issues', toEveryChild({ type: 'review' }))),
      reviewHolds: enqueueActions((sender) => tell(sender, 'breakers', toEveryChild({ type: 'review' }))),
      checkSettings: enqueueActions((sender) => tell(sender, 'workflow', { type: 'check' })),
      noteOutage: enqueueActions(({ context, enqueue }, thrown: unknown) => {
        const message = messageOf(thrown);
        enqueue.assign({ outage: { error: message, since: context.outage?.since ?? now() } });
        if (context.outage?.error !== message)
          enqueue.emit(log('error', `cannot read the tracker; agents keep running: ${message}`));
      }),
      noteRecovery: enqueueActions(({ context, enqueue }) => {
        if (context.outage) enqueue.emit(log('info', 'the tracker is back'));
        enqueue.assign({ outage: null });
      }),
      warnUntidy: emit((_, thrown: unknown) => log('warn', `cleanup skipped: ${messageOf(thrown)}`)),
    },
  }).createMachine({
    id: 'orchestrator',
    context: { outage: null, drainingSince: null, nextPollAt: null, tidiedAt: 0, pollAgain: false, lastHost: null },
    initial: 'starting',
    on: {
      request: { actions: 'passOn' },
      // The spending that tipped it shows only once this step is committed.
      'budget.spent': { actions: raise({ type: 'review' }, { delay: 0 }) },
      review: { actions: 'reviewClaims' },
      drain: { actions: assign({ drainingSince: ({ context }) => context.drainingSince ?? now() }) },
      undrain: { actions: [assign({ drainingSince: null }), 'dispatchSoon'] },
    },
    states: {
      // An agent that no restored actor owns must be gone before its issue can start again.
      starting: {
        invoke: { src: 'releaseStrays', onDone: 'running' },
      },
      running: {
        on: {
          dispatch: { actions: 'dispatch' },
          'claims.changed': { actions: 'dispatchSoon' },
          refresh: { actions: assign({ pollAgain: true }) },
          'settings.changed': { actions: [assign({ pollAgain: true }), 'reviewClaims'] },
        },
        initial: 'reconciling',
        states: {
          reconciling: {
            entry: assign({ pollAgain: false, nextPollAt: null }),
            invoke: {
              src: 'look',
              input: ({ self }) => claimedIds(self.system),
              onDone: { target: 'validating', actions: { type: 'reconcile', params: ({ event }) => event.output } },
              onError: { target: 'waiting', actions: { type: 'noteOutage', params: error } },
            },
          },
          validating: { entry: 'checkSettings', on: { 'settings.checked': 'fetching' } },
          fetching: {
            entry: 'reviewHolds',
            invoke: {
              src: 'poll',
              onDone: [
                { guard: 'isTidyDue', target: 'tidying', actions: ['noteRecovery', 'dispatchSoon'] },
                { target: 'waiting', actions: ['noteRecovery', 'dispatchSoon'] },
              ],
              onError: { target: 'waiting', actions: { type: 'noteOutage', params: error } },
            },
          },
          tidying: {
            entry: assign({ tidiedAt: () => now() }),
            initial: 'workspaces',
            states: {
              workspaces: {
                invoke: {
                  src: 'findFinished',
                  onDone: {
                    target: 'deliveries',
                    actions: { type: 'claimFinished', params: ({ event }) => event.output },
                  },
                  onError: { target: 'deliveries', actions: { type: 'warnUntidy', params: error } },
                },
              },
              deliveries: {
                invoke: {
                  src: 'findAdrift',
                  onDone: { target: 'history', actions: { type: 'claimAdrift', params: ({ event }) => event.output } },
                  onError: { target: 'history', actions: { type: 'warnUntidy', params: error } },
                },
              },
              history: {
                invoke: {
                  src: 'expireHistory',
                  onDone: '#orchestrator.running.waiting',
                  onError: { target: '#orchestrator.running.waiting', actions: { type: 'warnUntidy', params: error } },
                },
              },
            },
          },
          waiting: {
            entry: assign({ nextPollAt: () => now() + policy().pollIntervalMs }),
            always: { guard: 'mustPollAgain', target: 'reconciling' },
            after: { pollInterval: 'reconciling' },
          },
        },
      },
    },
  });
};

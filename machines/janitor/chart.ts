import { assign, emit, sendParent, setup } from 'xstate';
import type { Delivery } from '../domain/delivery.ts';
import { type Fact, log } from '../domain/fact.ts';
import { errorOf, messageOf } from '../domain/failure.ts';
import type { IssueSummary } from '../domain/issue.ts';
import type { Ports } from '../ports.ts';

/** A survey costs requests to the tracker, and an expiry does not. */
const SURVEY_INTERVAL_MS = 3_600_000;
const EXPIRY_INTERVAL_MS = 60_000;

/** Issues that no poll shows as work, and that need an actor all the same. */
export type Leftovers = { type: 'leftovers.found'; leftovers: { issue: IssueSummary; delivery?: Delivery }[] };

const report = (leftovers: Leftovers['leftovers']): Leftovers => ({ type: 'leftovers.found', leftovers });

const warn = { type: 'warn', params: errorOf } as const;

/** Tidies up beside the poll, which therefore never waits for it. */
export const janitorMachine = ({ task, now, workspace, delivery, records }: Ports) =>
  setup({
    types: {
      context: {} as { surveyedAt: number; expiredAt: number },
      events: {} as { type: 'polled' },
      emitted: {} as Fact,
    },
    actors: {
      findFinished: task(workspace.finished),
      findAdrift: task(delivery.adrift),
      expireHistory: task(records.expire),
    },
    guards: {
      isSurveyDue: ({ context }) => Math.abs(now() - context.surveyedAt) >= SURVEY_INTERVAL_MS,
      isExpiryDue: ({ context }) => Math.abs(now() - context.expiredAt) >= EXPIRY_INTERVAL_MS,
    },
    actions: { warn: emit((_, error: unknown) => log('warn', `cleanup skipped: ${messageOf(error)}`)) },
  }).createMachine({
    id: 'janitor',
    context: { surveyedAt: 0, expiredAt: 0 },
    initial: 'idle',
    states: {
      idle: {
        on: {
          polled: [
            { guard: 'isSurveyDue', target: 'workspaces' },
            { guard: 'isExpiryDue', target: 'history' },
          ],
        },
      },
      // A claim on a terminal issue removes its workspace, and keeps a reopened one from starting meanwhile.
      workspaces: {
        entry: assign({ surveyedAt: () => now() }),
        invoke: {
          src: 'findFinished',
          onDone: {
            target: 'deliveries',
            actions: sendParent(({ event }) => report(event.output.map((issue) => ({ issue })))),
          },
          onError: { target: 'deliveries', actions: warn },
        },
      },
      deliveries: {
        invoke: {
          src: 'findAdrift',
          onDone: { target: 'history', actions: sendParent(({ event }) => report(event.output)) },
          onError: { target: 'history', actions: warn },
        },
      },
      history: {
        entry: assign({ expiredAt: () => now() }),
        invoke: { src: 'expireHistory', onDone: 'idle', onError: { target: 'idle', actions: warn } },
      },
    },
  });

import { assign, emit, enqueueActions, sendParent, setup } from 'xstate';
import type { Delivery } from '../domain/delivery.ts';
import { type Fact, log } from '../domain/fact.ts';
import { errorOf, messageOf } from '../domain/failure.ts';
import type { IssueSummary } from '../domain/issue.ts';
import type { Ports, Survey } from '../ports.ts';

/** A survey costs requests to the tracker, and an expiry does not. */
const SURVEY_INTERVAL_MS = 3_600_000;
const EXPIRY_INTERVAL_MS = 60_000;
/** An issue counts as deleted once it has been missing for two polls, within these bounds. A `git stash` hides one too. */
const DOUBT_MS = { shortest: 3000, longest: 60_000 };

/** Issues that no poll shows as work, and that need an actor all the same. */
export type Leftovers = {
  type: 'leftovers.found';
  leftovers: { issue: IssueSummary; delivery?: Delivery; isDeleted?: true }[];
};

const report = (leftovers: Leftovers['leftovers']): Leftovers => ({ type: 'leftovers.found', leftovers });

const warn = { type: 'warn', params: errorOf } as const;

/** Tidies up beside the poll, which therefore never waits for it. */
export const janitorMachine = ({ task, now, policy, workspace, delivery, records }: Ports) =>
  setup({
    types: {
      context: {} as { surveyedAt: number; expiredAt: number; missing: string[] },
      events: {} as { type: 'polled' },
      emitted: {} as Fact,
    },
    actors: {
      survey: task(workspace.survey),
      findAdrift: task(delivery.adrift),
      expireHistory: task(records.expire),
    },
    guards: {
      isSurveyDue: ({ context }) =>
        Math.abs(now() - context.surveyedAt) >= SURVEY_INTERVAL_MS || workspace.hasLostOwner(),
      areSomeMissing: ({ context }) => context.missing.length > 0,
      isExpiryDue: ({ context }) => Math.abs(now() - context.expiredAt) >= EXPIRY_INTERVAL_MS,
    },
    delays: { doubt: () => Math.min(Math.max(2 * policy().pollIntervalMs, DOUBT_MS.shortest), DOUBT_MS.longest) },
    actions: {
      takeSurvey: enqueueActions(({ context: { missing }, enqueue }, { finished, deleted }: Survey) => {
        const isStillMissing = ({ id }: IssueSummary): boolean => missing.includes(id);
        const confirmed = deleted.filter(isStillMissing).map((issue) => ({ issue, isDeleted: true as const }));
        enqueue.sendParent(report([...finished.map((issue) => ({ issue })), ...confirmed]));
        enqueue.assign({ missing: deleted.filter((issue) => !isStillMissing(issue)).map(({ id }) => id) });
      }),
      warn: emit((_, error: unknown) => log('warn', `cleanup skipped: ${messageOf(error)}`)),
    },
  }).createMachine({
    id: 'janitor',
    context: { surveyedAt: 0, expiredAt: 0, missing: [] },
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
          src: 'survey',
          onDone: {
            target: 'deliveries',
            actions: { type: 'takeSurvey', params: ({ event }) => event.output },
          },
          onError: { target: 'deliveries', actions: [warn, assign({ missing: [] })] },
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
        invoke: { src: 'expireHistory', onDone: 'tidied', onError: { target: 'tidied', actions: warn } },
      },
      tidied: { always: [{ guard: 'areSomeMissing', target: 'doubting' }, 'idle'] },
      doubting: { after: { doubt: 'workspaces' } },
    },
  });

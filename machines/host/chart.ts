import { assign, emit, enqueueActions, setup } from 'xstate';
import type { Viewed } from '../children.ts';
import { childrenOf } from '../children.ts';
import { type Fact, log } from '../domain/fact.ts';
import { errorOf, messageOf } from '../domain/failure.ts';
import type { IssueSummary } from '../domain/issue.ts';
import type { System } from '../messages.ts';
import { type HostMessage, tell, toEveryChild, toIssue } from '../messages.ts';
import type { Ports } from '../ports.ts';

export interface HostContext {
  name: string;
  /** When it last came up or went down. */
  since: number;
  error: string | null;
  /** Failures in a row. */
  failures: number;
  /** How long it may be down before it is lost. */
  patienceMs: number;
  isNew: boolean;
}

const CONNECT_LIMIT_MS = 30_000;
/** New issues wait this long for a new host, or the first one to answer would get them all. */
const WELCOME_MS = 5000;
const RETRY_MS = { first: 250, longest: 15_000 };

const name = ({ context }: { context: HostContext }): string => context.name;
const noteError = { type: 'noteError', params: errorOf } as const;

const connecting = (failed: string) =>
  ({
    invoke: { src: 'connect', input: name, onDone: '#host.up', onError: { target: failed, actions: noteError } },
    after: { connectLimit: { target: failed, actions: { type: 'noteError', params: 'It did not answer in time.' } } },
  }) as const;

const retrying = { waiting: { after: { retry: 'trying' } }, trying: connecting('waiting') } as const;

/** The health of one remote host. It keeps the connection that all effects on that host go through. */
export const hostMachine = ({ task, now, hosts }: Ports) =>
  setup({
    types: {
      input: {} as { name: string },
      context: {} as HostContext,
      events: {} as HostMessage,
      emitted: {} as Fact,
    },
    actors: {
      connect: task(hosts.connect),
      hold: task(hosts.hold),
      releaseStrays: task(hosts.releaseStrays),
      findFinished: task(hosts.finished),
      abandon: task(hosts.abandon),
      retire: task(hosts.retire),
    },
    delays: {
      welcome: WELCOME_MS,
      connectLimit: CONNECT_LIMIT_MS,
      retry: ({ context }) => Math.min(RETRY_MS.first * 2 ** (context.failures - 1), RETRY_MS.longest),
      patience: ({ context }) => context.patienceMs,
    },
    actions: {
      noteError: assign(({ context }, error: unknown) => ({ error: messageOf(error), failures: context.failures + 1 })),
      noteUp: assign({ since: () => now(), error: null, failures: 0 }),
      noteDown: assign({ since: () => now(), patienceMs: () => hosts.patienceMs() }),
      announce: enqueueActions((sender) => tell(sender, 'orchestrator', { type: 'claims.changed' })),
      interruptAttempts: enqueueActions(({ context, enqueue, system }) =>
        tell({ system, enqueue }, 'issues', toEveryChild({ type: 'host.lost', host: context.name })),
      ),
      claimFinished: enqueueActions((sender, issues: IssueSummary[]) => {
        for (const issue of issues) tell(sender, 'issues', toIssue(issue, { type: 'recheck' }));
      }),
      logUp: emit(({ context }) => log('info', `host ${context.name} is up`)),
      logDown: emit(({ context }) => log('warn', `host ${context.name} is down; its issues wait: ${context.error}`)),
      logLost: emit(({ context }) =>
        log('error', `host ${context.name} is lost; its agents have ended by now, and its issues may move`),
      ),
      warnUntidy: emit(({ context }, error: unknown) =>
        log('warn', `cleanup of ${context.name} skipped: ${messageOf(error)}`),
      ),
    },
  }).createMachine({
    id: 'host',
    context: ({ input }) => ({ name: input.name, since: now(), error: null, failures: 0, patienceMs: 0, isNew: true }),
    after: { welcome: { actions: [assign({ isNew: false }), 'announce'] } },
    initial: 'connecting',
    states: {
      connecting: connecting('down'),
      up: {
        invoke: { src: 'hold', input: name, onError: { target: 'down', actions: noteError } },
        initial: 'sweeping',
        states: {
          // An agent whose issue has moved on must be gone before any other starts here.
          sweeping: {
            invoke: {
              src: 'releaseStrays',
              input: name,
              onDone: 'ready',
              onError: { target: '#host.down', actions: noteError },
            },
          },
          ready: {
            entry: ['noteUp', 'logUp', 'announce'],
            invoke: {
              src: 'findFinished',
              input: name,
              onDone: { actions: { type: 'claimFinished', params: ({ event }) => event.output } },
              onError: { actions: { type: 'warnUntidy', params: errorOf } },
            },
            on: { unneeded: '#host.retiring' },
          },
        },
      },
      down: {
        entry: ['noteDown', 'logDown', 'announce'],
        after: { patience: 'lost' },
        initial: 'waiting',
        states: retrying,
      },
      // The attempts are told first, so that what then fails under them is not held against their issues.
      lost: {
        entry: ['logLost', 'interruptAttempts', 'announce'],
        invoke: { src: 'abandon', input: name },
        on: { unneeded: 'retiring' },
        initial: 'waiting',
        states: retrying,
      },
      retiring: { invoke: { src: 'retire', input: name, onDone: 'retired' } },
      retired: { type: 'final', entry: 'announce' },
    },
  });

export const hostSnapshots = (system: System): Viewed<HostContext>[] => childrenOf(system, 'hosts');

import { assign, sendTo, setup } from 'xstate';
import { messageOf } from './domain/failure.ts';
import type { IssueName } from './domain/issue.ts';
import { failed, type Outcome } from './domain/outcome.ts';
import type { Plan } from './domain/policy.ts';
import { hookMachine, outcomeOfHook } from './hook.ts';
import type { Ports, Workspace } from './ports.ts';

interface Input {
  owner: string;
  issue: IssueName;
  plan: Plan;
}

export interface Provisioned {
  path: string | null;
  fresh: boolean;
  /** Set if there is no workspace to work in. */
  outcome: Outcome | null;
}

type Context = Input & Provisioned;

const workspaceOf = ({ issue, plan, path }: Context): Workspace => ({
  issue,
  revision: plan.revision,
  path: path ?? '',
});

const onError = {
  target: 'done',
  actions: { type: 'fail', params: ({ event }: { event: { error: unknown } }) => event.error },
} as const;

/** Makes an issue's workspace ready. A new one counts as ready only once it is sealed, after its hook has passed. */
export const provisionMachine = (ports: Ports) =>
  setup({
    types: { input: {} as Input, context: {} as Context, events: {} as { type: 'stop' }, output: {} as Provisioned },
    actors: {
      prepare: ports.task(ports.workspace.prepare),
      hook: ports.durable(hookMachine(ports)),
      seal: ports.task(ports.workspace.seal),
      discard: ports.task(ports.workspace.discard),
    },
    guards: {
      isReused: ({ context }) => !context.fresh,
      isOver: ({ context }) => context.outcome !== null,
      hasHook: ({ context }) => context.plan.hooks.includes('after_create'),
    },
    actions: {
      fail: assign(({ context }, error: unknown) => ({
        path: null,
        outcome: context.outcome ?? failed({ kind: 'workspace', message: messageOf(error) }),
      })),
    },
  }).createMachine({
    id: 'provision',
    context: ({ input }) => ({ ...input, path: null, fresh: false, outcome: null }),
    output: ({ context: { path, fresh, outcome } }) => ({ path, fresh, outcome }),
    initial: 'preparing',
    states: {
      preparing: {
        invoke: {
          src: 'prepare',
          input: ({ context }) => ({ issue: context.issue, revision: context.plan.revision }),
          onDone: { target: 'prepared', actions: assign(({ event }) => event.output) },
          onError,
        },
        on: { stop: { actions: assign({ outcome: { kind: 'interrupted' } }) } },
      },
      prepared: {
        always: [
          { guard: 'isReused', target: 'done' },
          { guard: 'isOver', target: 'discarding' },
          { guard: 'hasHook', target: 'afterCreate' },
          'sealing',
        ],
      },
      afterCreate: {
        invoke: {
          id: 'after_create',
          src: 'hook',
          input: ({ context }) => ({
            run: { ...workspaceOf(context), owner: context.owner, name: 'after_create' },
            timeoutMs: context.plan.hookTimeoutMs,
          }),
          onDone: [
            { guard: ({ event }) => event.output.status === 'passed', target: 'sealing' },
            { target: 'discarding', actions: assign({ outcome: ({ event }) => outcomeOfHook(event.output) }) },
          ],
        },
        on: { stop: { actions: sendTo('after_create', { type: 'stop' }) } },
      },
      sealing: { invoke: { src: 'seal', input: ({ context }) => workspaceOf(context), onDone: 'done', onError } },
      discarding: {
        invoke: {
          src: 'discard',
          input: ({ context }) => workspaceOf(context),
          onDone: { target: 'done', actions: assign({ path: null }) },
          onError,
        },
      },
      done: { type: 'final' },
    },
  });

import { assign, emit, setup } from 'xstate';
import { type Fact, log } from './domain/fact.ts';
import { messageOf } from './domain/failure.ts';
import type { IssueName } from './domain/issue.ts';
import type { Plan } from './domain/policy.ts';
import { hookMachine } from './hook.ts';
import type { Ports, Workspace } from './ports.ts';

interface Input {
  owner: string;
  issue: IssueName;
  plan: Plan;
}

type Context = Input & { path: string };

const workspaceOf = ({ issue, plan, path }: Context): Workspace => ({ issue, revision: plan.revision, path });

const onError = {
  target: 'done',
  actions: { type: 'logKept', params: ({ event }: { event: { error: unknown } }) => event.error },
} as const;

/** Removes a finished issue's workspace, whether or not its `before_remove` hook passes. */
export const removalMachine = (ports: Ports) =>
  setup({
    types: { input: {} as Input, context: {} as Context, emitted: {} as Fact },
    actors: {
      locate: ports.task(ports.workspace.locate),
      hook: ports.durable(hookMachine(ports)),
      releaseProcesses: ports.task(ports.processes.release),
      remove: ports.task(ports.workspace.remove),
    },
    guards: {
      isAbsent: ({ context }) => context.path === '',
      hasHook: ({ context }) => context.plan.hooks.includes('before_remove'),
    },
    actions: {
      logKept: emit((_, error: unknown) => log('warn', `workspace not removed: ${messageOf(error)}`)),
      logRemoved: emit(({ context }, saved: string | null) =>
        log('info', `workspace removed${saved ? `; its unsaved work is in ${saved}` : ''}`, { path: context.path }),
      ),
    },
  }).createMachine({
    id: 'removal',
    context: ({ input }) => ({ ...input, path: '' }),
    initial: 'locating',
    states: {
      locating: {
        invoke: {
          src: 'locate',
          input: ({ context }) => ({ issue: context.issue, revision: context.plan.revision }),
          onDone: { target: 'located', actions: assign({ path: ({ event }) => event.output ?? '' }) },
          onError,
        },
      },
      located: {
        always: [{ guard: 'isAbsent', target: 'done' }, { guard: 'hasHook', target: 'beforeRemove' }, 'deleting'],
      },
      beforeRemove: {
        invoke: {
          id: 'before_remove',
          src: 'hook',
          input: ({ context }) => ({
            run: { ...workspaceOf(context), owner: context.owner, name: 'before_remove' },
            timeoutMs: context.plan.hookTimeoutMs,
          }),
          onDone: 'reaping',
        },
      },
      reaping: { invoke: { src: 'releaseProcesses', input: ({ context }) => context.owner, onDone: 'deleting' } },
      deleting: {
        invoke: {
          src: 'remove',
          input: ({ context }) => workspaceOf(context),
          onDone: { target: 'done', actions: { type: 'logRemoved', params: ({ event }) => event.output } },
          onError,
        },
      },
      done: { type: 'final' },
    },
  });

import { assign, enqueueActions, setup } from 'xstate';
import type { Exit } from '../domain/agent.ts';
import { type Fact, log } from '../domain/fact.ts';
import { messageOf } from '../domain/failure.ts';
import type { Outcome } from '../domain/outcome.ts';
import { type Chore, isChore, type Plan } from '../domain/policy.ts';
import { duration } from '../domain/wording.ts';
import type { HookRun, Ports, Workspace } from '../ports.ts';

export type HookResult =
  { status: 'passed'; output: string } | { status: 'stopped' | 'lost' } | { status: 'failed'; message: string };

interface Context {
  run: HookRun;
  timeoutMs: number;
  stopRequested: boolean;
  result: HookResult;
}

/** These may be what saves the work, and no later attempt will run them. */
const MUST_FINISH: HookRun['name'][] = ['after_run', 'before_remove', 'rescue'];

const CHORE_NAMES: Record<Chore, string> = {
  checkout: 'the git checkout',
  refresh: "the workspace's refresh",
  mend: "the check of the workspace's repository",
  copy: 'the copying of workspace.copy_files',
  align: 'the fetch of the branch',
  publish: 'the push',
  rescue: 'the saving of unsaved work',
};

const labelOf = ({ name }: HookRun): string => (isChore(name) ? CHORE_NAMES[name] : `hooks.${name}`);

/** What a chore could not do, or had to repair, without that being a failure. */
const warningsIn = (output: string): string[] => output.match(/(?<=^continuo: ).+/gm) ?? [];

export const hookInput = (
  workspace: Workspace,
  owner: string,
  plan: Plan,
  name: HookRun['name'],
  destination: HookRun['destination'] = {},
): Pick<Context, 'run' | 'timeoutMs'> => ({
  run: { ...workspace, owner, name, destination },
  timeoutMs: isChore(name) ? plan.choreTimeoutMs : plan.hookTimeoutMs,
});

function failed(run: HookRun, how: string, tail = ''): HookResult {
  return { status: 'failed', message: `${labelOf(run)} ${how}.${tail ? ` It printed: ${tail}` : ''}` };
}

function resultOfExit(run: HookRun, { code, lost, tail }: Exit): HookResult {
  if (lost) return { status: 'lost' };
  if (code === 0) return { status: 'passed', output: tail };
  return failed(run, code === null ? 'was killed' : `exited with code ${code}`, tail);
}

/** How the hook ends the attempt that depends on it, if it does. */
export function outcomeOfHook(result: HookResult): Outcome | null {
  if (result.status === 'failed') return { kind: 'failed', failure: { kind: 'hook', message: result.message } };
  return result.status === 'passed' ? null : { kind: 'interrupted' };
}

/** One run of a hook. Like an agent, it outlives the daemon, so a restart does not run it twice. */
export const hookMachine = ({ task, hook }: Ports) =>
  setup({
    types: {
      input: {} as Pick<Context, 'run' | 'timeoutMs'>,
      context: {} as Context,
      events: {} as { type: 'stop' },
      emitted: {} as Fact,
      output: {} as HookResult,
    },
    actors: { start: task(hook.start), wait: task(hook.wait), kill: task(hook.kill), forget: task(hook.forget) },
    guards: {
      mustStop: ({ context }) => context.stopRequested,
      mustRunAgain: ({ context }) => context.result.status === 'lost' && MUST_FINISH.includes(context.run.name),
    },
    delays: { timeout: ({ context }) => context.timeoutMs },
    actions: {
      logStart: enqueueActions(({ context, enqueue }) =>
        enqueue.emit(log(isChore(context.run.name) ? 'debug' : 'info', `running ${labelOf(context.run)}`)),
      ),
      noteExit: enqueueActions(({ context: { run }, enqueue }, exit: Exit) => {
        enqueue.assign({ result: resultOfExit(run, exit) });
        if (exit.code === 0 && exit.tail && !isChore(run.name))
          enqueue.emit(log('info', `hooks.${run.name} passed`, { output: exit.tail }));
        if (isChore(run.name)) for (const warning of warningsIn(exit.tail)) enqueue.emit(log('warn', warning));
      }),
      noteKill: assign(({ context: { run, timeoutMs, stopRequested } }, { tail }: Exit) => ({
        result: stopRequested
          ? { status: 'stopped' as const }
          : failed(run, `timed out after ${duration(timeoutMs)}`, tail),
      })),
      logFailure: enqueueActions(({ context: { result }, enqueue }) => {
        if (result.status === 'failed') enqueue.emit(log('warn', result.message));
      }),
    },
  }).createMachine({
    id: 'hook',
    context: ({ input }) => ({ ...input, stopRequested: false, result: { status: 'stopped' } }),
    output: ({ context }) => context.result,
    initial: 'starting',
    on: { stop: { actions: assign({ stopRequested: true }) } },
    states: {
      starting: {
        entry: 'logStart',
        invoke: {
          src: 'start',
          input: ({ context }) => context.run,
          onDone: 'running',
          onError: {
            target: 'ended',
            actions: assign({
              result: ({ context, event }) => failed(context.run, `could not start: ${messageOf(event.error)}`),
            }),
          },
        },
      },
      running: {
        invoke: {
          src: 'wait',
          input: ({ context }) => context.run,
          onDone: { target: 'exited', actions: { type: 'noteExit', params: ({ event }) => event.output } },
        },
        always: { guard: 'mustStop', target: 'killing' },
        after: { timeout: 'killing' },
      },
      killing: {
        invoke: {
          src: 'kill',
          input: ({ context }) => context.run,
          onDone: [
            {
              guard: ({ event }) => event.output.finished,
              target: 'exited',
              actions: { type: 'noteExit', params: ({ event }) => event.output.exit },
            },
            { target: 'ended', actions: { type: 'noteKill', params: ({ event }) => event.output.exit } },
          ],
        },
      },
      exited: { always: [{ guard: 'mustRunAgain', target: 'forgetting' }, 'ended'] },
      forgetting: { invoke: { src: 'forget', input: ({ context }) => context.run, onDone: 'starting' } },
      ended: { type: 'final', entry: 'logFailure' },
    },
  });

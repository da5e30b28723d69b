import { assign, sendTo, setup } from 'xstate';
import { messageOf } from '../domain/failure.ts';
import type { Ran } from '../domain/verdict.ts';
import { CANNOT_PREPARE } from '../domain/verdict.ts';
import { type HookResult, hookMachine } from '../hook/chart.ts';
import type { HookRun, Ports } from '../ports.ts';

export interface CheckInput {
  run: HookRun;
  timeoutMs: number;
}

interface Context extends CheckInput {
  startedAt: number;
  ms: number;
  result: HookResult | null;
  /** Stays null if the job was stopped, or died with its machine. */
  ran: Ran | null;
}

export const unrunnable = (output: string): Ran => ({
  status: 'failed',
  code: CANNOT_PREPARE,
  ms: 0,
  output,
  cause: 'missing',
  marks: [],
});

/** One job of a verification: it is run, its output is read, and all that it started is ended. */
export const checkMachine = (ports: Ports) =>
  setup({
    types: {
      input: {} as CheckInput,
      context: {} as Context,
      events: {} as { type: 'stop' },
      output: {} as Pick<Context, 'ran'>,
    },
    actors: {
      hook: ports.durable(hookMachine(ports, ports.verification.start)),
      read: ports.task(ports.verification.read),
      releaseProcesses: ports.task(ports.processes.release),
    },
    guards: { hasEnded: ({ context: { result } }) => result?.status === 'passed' || result?.status === 'failed' },
  }).createMachine({
    id: 'check',
    context: ({ input }) => ({ ...input, startedAt: ports.now(), ms: 0, result: null, ran: null }),
    output: ({ context: { ran } }) => ({ ran }),
    initial: 'running',
    states: {
      running: {
        invoke: {
          id: 'command',
          src: 'hook',
          input: ({ context: { run, timeoutMs } }) => ({ run, timeoutMs }),
          onDone: {
            target: 'exited',
            actions: assign(({ context, event }) => ({
              result: event.output,
              ms: Math.max(ports.now() - context.startedAt, 0),
            })),
          },
        },
        on: { stop: { actions: sendTo('command', { type: 'stop' }) } },
      },
      exited: { always: [{ guard: 'hasEnded', target: 'reading' }, 'reaping'] },
      reading: {
        invoke: {
          src: 'read',
          input: ({ context: { run, ms, result } }) => ({
            run,
            ms,
            failure: result?.status === 'failed' ? result : null,
          }),
          onDone: { target: 'reaping', actions: assign({ ran: ({ event }) => event.output }) },
          onError: { target: 'reaping', actions: assign({ ran: ({ event }) => unrunnable(messageOf(event.error)) }) },
        },
      },
      reaping: { invoke: { src: 'releaseProcesses', input: ({ context }) => context.run.owner, onDone: 'done' } },
      done: { type: 'final' },
    },
  });

import { and, assign, enqueueActions, sendParent, setup } from 'xstate';
import { type AgentResult, agentMachine } from './agent.ts';
import * as attempt from './attempt-context.ts';
import type { AgentEvent, Session, TurnResult } from './domain/agent.ts';
import { isOnPull, isStep } from './domain/errand.ts';
import { type Fact, log } from './domain/fact.ts';
import { type Failure, messageOf } from './domain/failure.ts';
import { nameOf, type Sighting } from './domain/issue.ts';
import type { Message } from './domain/ledger.ts';
import { describeOutcome, failed, type Outcome } from './domain/outcome.ts';
import { addUsage, tokensOf, type Usage } from './domain/usage.ts';
import { hookMachine, outcomeOfHook } from './hook.ts';
import type { Ports } from './ports.ts';
import { type Provisioned, provisionMachine } from './provision.ts';

type Event =
  | { type: 'stop'; outcome: Outcome }
  | { type: 'say'; message: Message }
  | { type: 'agent.failed'; failure: Failure }
  | Extract<AgentEvent, { type: 'session.opened' | 'turn.ended' | 'usage' | 'steered' | 'question' }>;

const failPrompt = {
  type: 'conclude',
  params: ({ event }: { event: { error: unknown } }) => failed({ kind: 'prompt', message: messageOf(event.error) }),
} as const;

const workspaceFault = (error: unknown): Outcome => failed({ kind: 'workspace', message: messageOf(error) });

/** One attempt at an issue: workspace, hooks, prompt, turns, proof. */
export const attemptMachine = (ports: Ports) =>
  setup({
    types: {
      input: {} as attempt.AttemptInput,
      context: {} as attempt.AttemptContext,
      events: {} as Event,
      emitted: {} as Fact,
      output: {} as attempt.AttemptResult,
    },
    actors: {
      provision: ports.durable(provisionMachine(ports)),
      hook: ports.durable(hookMachine(ports)),
      agent: ports.durable(agentMachine(ports)),
      adoptConversation: ports.task(ports.attempt.adoptConversation),
      fingerprint: ports.task(ports.workspace.fingerprint),
      renderPrompt: ports.task(ports.attempt.renderPrompt),
      look: ports.task(ports.tracker.look),
      stageStep: ports.task(ports.pipeline.stage),
      collectStep: ports.task(ports.pipeline.collect),
      releaseProcesses: ports.task(ports.processes.release),
      packProof: ports.task(ports.attempt.packProof),
    },
    guards: {
      isOver: ({ context }) => context.outcome !== null,
      hasConversation: ({ context }) => context.conversation !== null,
      // A conversation or an errand must find the workspace as it was left, and this hook is often a `git reset --hard`.
      needsBeforeRun: ({ context: { plan, resume, errand } }) =>
        plan.hooks.includes('before_run') && resume === null && (errand === null || (isStep(errand) && errand.isFirst)),
      isStep: ({ context }) => isStep(context.errand),
      hasSucceeded: ({ context }) => context.outcome?.kind === 'succeeded',
      needsAfterRun: ({ context }) => context.plan.hooks.includes('after_run'),
      endsAfterOneTurn: ({ context }) => context.plan.endsAfterOneTurn,
      finishedTheWork: ({ context: { plan, errand, outcome } }) =>
        plan.endsAfterOneTurn &&
        (errand === null || (isStep(errand) && errand.isLast)) &&
        outcome?.kind === 'succeeded',
      needsNoMoreTurns: ({ context }) => attempt.needsNoMoreTurns(context, ports.policy()),
    },
    delays: { timeLimit: ({ context }) => context.plan.timeoutMs ?? Infinity },
    actions: {
      conclude: assign(({ context }, outcome: Outcome | null) => ({ outcome: context.outcome ?? outcome })),
      stopChild: enqueueActions(({ enqueue }, id: string) => enqueue.sendTo(id, { type: 'stop' })),
      place: enqueueActions(({ context, enqueue }, { path, fresh, outcome }: Provisioned) => {
        // A conversation about files that are gone would only mislead the agent.
        const conversation = fresh ? null : context.conversation;
        enqueue.assign({ workspace: path, conversation, outcome: context.outcome ?? outcome });
        if (fresh && attempt.followsSteps(context))
          enqueue.assign({ report: 'lost', outcome: context.outcome ?? outcome ?? attempt.WORK_LOST });
        if (path !== null) enqueue.sendParent({ type: 'attempt.placed', workspace: path });
      }),
      adopt: assign(({ context: { conversation } }, resume: string | null) => ({
        resume,
        conversation: resume === null ? null : conversation,
      })),
      openSession: enqueueActions(({ enqueue }, session: Session) => {
        enqueue.assign({ session });
        enqueue.emit(log('info', 'agent ready', { session_id: session.id, model: session.model }));
      }),
      startTurn: enqueueActions(({ context, enqueue }) => {
        const turn = context.turn + 1;
        enqueue.assign({ turn, usageBeforeTurn: context.usage });
        enqueue.sendTo('agent', { type: 'prompt', turn });
        enqueue.emit(log('info', `turn ${turn} started`, { session_id: context.session?.id }));
      }),
      endTurn: enqueueActions(({ context, enqueue }, result: TurnResult) => {
        enqueue.assign({ outcome: attempt.outcomeOfTurn(context, result) });
        if (result.status !== 'completed') return;
        enqueue.assign({ turnsCompleted: context.turnsCompleted + 1, messages: attempt.unheard(context), heard: [] });
        if (context.heard.length > 0) enqueue.sendParent({ type: 'messages.heard', ids: context.heard });
      }),
      keepMessage: assign(({ context }, message: Message) => ({ messages: [...context.messages, message] })),
      takeMessages: assign({ heard: ({ context }) => context.messages.map(({ id }) => id) }),
      steer: enqueueActions(({ enqueue }, messages: Message[]) => {
        for (const message of messages) enqueue.sendTo('agent', { type: 'steer', message });
      }),
      endAgent: assign(({ context }, result: AgentResult) => ({
        outcome: attempt.outcomeOfExit(context, result),
        cursor: result.cursor,
      })),
      chargeTurn: enqueueActions(({ context, enqueue }) => {
        if (!attempt.owesTurn(context)) return;
        enqueue.assign({ turnsCharged: context.turn });
        enqueue.sendParent({ type: 'turn.taken' });
      }),
      countUsage: enqueueActions(({ context, enqueue }, usage: Usage) => {
        enqueue.assign({ usage: addUsage(context.usage, usage) });
        enqueue.sendParent({ type: 'attempt.used', usage });
      }),
      assess: enqueueActions(({ context, enqueue }, sighting: Sighting | undefined) => {
        const issue = sighting?.kind === 'found' ? sighting.issue : context.issue;
        const after = attempt.markOf(context.fingerprint, issue);
        enqueue.assign({ issue, isGone: sighting?.kind === 'gone', mark: after });
        if (sighting) enqueue.sendParent({ type: 'tracker.observed', sighting });
        enqueue.sendParent({ type: 'turn.assessed', before: context.mark, after });
      }),
      stamp: assign({ endedAt: () => ports.now() }),
      warn: enqueueActions(({ enqueue }, { error }: { error: unknown }) => enqueue.emit(log('warn', messageOf(error)))),
      logStart: enqueueActions(({ context: { number, plan }, enqueue }) =>
        enqueue.emit(log('info', `attempt ${number} started`, { agent: plan.agent })),
      ),
      logEnd: enqueueActions(({ context, enqueue }) => {
        const { outcome } = attempt.resultOf(context);
        const fields = { session_id: context.session?.id, turns: context.turn, tokens: tokensOf(context.usage) };
        const level = outcome.kind === 'failed' ? 'warn' : 'info';
        enqueue.emit(log(level, `attempt ${context.number} ${describeOutcome(outcome)}`, fields));
      }),
    },
  }).createMachine({
    id: 'attempt',
    context: ({ input }) => attempt.startAttempt(input, ports.now()),
    output: ({ context }) => attempt.resultOf(context),
    entry: 'logStart',
    initial: 'provisioning',
    // A stop only sets the outcome. Each state gives way at a point where nothing is left half done.
    on: {
      stop: { actions: { type: 'conclude', params: ({ event }) => event.outcome } },
      say: { actions: { type: 'keepMessage', params: ({ event }) => event.message } },
    },
    states: {
      provisioning: {
        invoke: {
          id: 'workspace',
          src: 'provision',
          input: ({ context }) => ({
            owner: context.id,
            issue: nameOf(context.issue),
            plan: context.plan,
            isResuming: context.conversation !== null || attempt.followsSteps(context),
            destination: isOnPull(context.errand)
              ? { branch: context.errand.branch, forReview: context.errand.role === 'review' }
              : {},
          }),
          onDone: { target: 'provisioned', actions: { type: 'place', params: ({ event }) => event.output } },
        },
        on: {
          stop: {
            actions: [
              { type: 'conclude', params: ({ event }) => event.outcome },
              { type: 'stopChild', params: 'workspace' },
            ],
          },
        },
      },
      provisioned: {
        always: [{ guard: 'isOver', target: 'packing' }, { guard: 'hasConversation', target: 'recalling' }, 'recalled'],
      },
      recalling: {
        invoke: {
          src: 'adoptConversation',
          input: ({ context }) => ({
            attemptId: context.id,
            revision: context.plan.revision,
            conversation: context.conversation,
          }),
          onDone: { target: 'recalled', actions: { type: 'adopt', params: ({ event }) => event.output } },
        },
      },
      recalled: {
        always: [{ guard: 'isOver', target: 'packing' }, { guard: 'needsBeforeRun', target: 'beforeRun' }, 'briefing'],
      },
      beforeRun: {
        invoke: {
          id: 'before_run',
          src: 'hook',
          input: ({ context }) => attempt.hookOf(context, 'before_run'),
          onDone: {
            target: 'briefing',
            actions: { type: 'conclude', params: ({ event }) => outcomeOfHook(event.output) },
          },
        },
        on: {
          stop: {
            actions: [
              { type: 'conclude', params: ({ event }) => event.outcome },
              { type: 'stopChild', params: 'before_run' },
            ],
          },
        },
      },
      // The first prompt is rendered before the agent starts, so a broken template costs no process.
      briefing: {
        always: { guard: 'isOver', target: 'finishing' },
        initial: 'starting',
        states: {
          starting: { always: [{ guard: 'isStep', target: 'staging' }, 'rendering'] },
          staging: {
            invoke: {
              src: 'stageStep',
              input: ({ context }) => attempt.stepRequestOf(context),
              onDone: 'rendering',
              onError: { actions: { type: 'conclude', params: ({ event }) => workspaceFault(event.error) } },
            },
          },
          rendering: {
            entry: 'takeMessages',
            invoke: {
              src: 'renderPrompt',
              input: ({ context }) => attempt.nextPromptOf(context),
              onDone: [{ guard: 'endsAfterOneTurn', target: '#attempt.conversing' }, 'measuring'],
              onError: { actions: failPrompt },
            },
          },
          measuring: {
            invoke: {
              src: 'fingerprint',
              input: ({ context }) => attempt.workspaceOf(context),
              onDone: {
                target: '#attempt.conversing',
                actions: assign({ mark: ({ context, event }) => attempt.firstMarkOf(context, event.output) }),
              },
            },
          },
        },
      },
      conversing: {
        invoke: {
          id: 'agent',
          src: 'agent',
          input: ({ context }) => ({ run: attempt.runOf(context), limits: context.plan.limits }),
          onDone: {
            target: 'conversed',
            actions: [{ type: 'endAgent', params: ({ event }) => event.output }, 'chargeTurn'],
          },
        },
        on: {
          question: { actions: [assign({ hasAsked: true }), sendParent(({ event }) => event)] },
          steered: { actions: assign({ heard: ({ context, event }) => [...context.heard, event.id] }) },
          usage: { actions: { type: 'countUsage', params: ({ event }) => event.usage } },
          'turn.ended': { actions: { type: 'endTurn', params: ({ event }) => event.result } },
          'agent.failed': { actions: { type: 'conclude', params: ({ event }) => failed(event.failure) } },
        },
        initial: 'active',
        states: {
          active: {
            always: { guard: 'isOver', target: 'closing' },
            after: { timeLimit: { actions: { type: 'conclude', params: ({ context }) => attempt.timedOut(context) } } },
            initial: 'launching',
            states: {
              launching: {
                on: {
                  'session.opened': {
                    target: 'turn',
                    actions: { type: 'openSession', params: ({ event }) => event.session },
                  },
                },
              },
              turn: {
                entry: ['startTurn', { type: 'steer', params: ({ context }) => attempt.unheard(context) }],
                on: {
                  say: {
                    actions: [
                      { type: 'keepMessage', params: ({ event }) => event.message },
                      { type: 'steer', params: ({ event }) => [event.message] },
                    ],
                  },
                  'turn.ended': {
                    target: 'measuring',
                    actions: { type: 'endTurn', params: ({ event }) => event.result },
                  },
                },
              },
              measuring: {
                invoke: {
                  src: 'fingerprint',
                  input: ({ context }) => attempt.workspaceOf(context),
                  onDone: { target: 'checking', actions: assign({ fingerprint: ({ event }) => event.output }) },
                },
              },
              // If the tracker is down, the work goes on with what was last known.
              checking: {
                invoke: {
                  src: 'look',
                  input: ({ context }) => [context.issue.id],
                  onDone: {
                    target: 'deciding',
                    actions: { type: 'assess', params: ({ context, event }) => event.output.get(context.issue.id) },
                  },
                  onError: { target: 'deciding', actions: { type: 'assess', params: undefined } },
                },
              },
              deciding: {
                entry: 'chargeTurn',
                always: [
                  {
                    guard: 'needsNoMoreTurns',
                    target: '#attempt.conversing.closing',
                    actions: { type: 'conclude', params: { kind: 'succeeded' } },
                  },
                  'rendering',
                ],
              },
              rendering: {
                entry: 'takeMessages',
                invoke: {
                  src: 'renderPrompt',
                  input: ({ context }) => attempt.nextPromptOf(context),
                  onDone: 'turn',
                  onError: { actions: failPrompt },
                },
              },
            },
          },
          closing: { entry: { type: 'stopChild', params: 'agent' } },
        },
      },
      conversed: { always: [{ guard: 'finishedTheWork', target: 'weighing' }, 'finishing'] },
      // An issue that keeps coming back to be finished in just the same way is making no progress either.
      weighing: {
        invoke: {
          src: 'fingerprint',
          input: ({ context }) => attempt.workspaceOf(context),
          onDone: {
            target: 'finishing',
            actions: sendParent(({ event }) => ({ type: 'turn.assessed', before: '', after: event.output })),
          },
        },
      },
      finishing: { always: [{ guard: 'needsAfterRun', target: 'afterRun' }, 'packing'] },
      afterRun: {
        invoke: {
          id: 'after_run',
          src: 'hook',
          input: ({ context }) => attempt.hookOf(context, 'after_run'),
          onDone: 'packing',
        },
      },
      packing: {
        entry: 'stamp',
        invoke: {
          src: 'packProof',
          input: ({ context }) => attempt.proofOf(context),
          onDone: 'packed',
          onError: { target: 'packed', actions: { type: 'warn', params: ({ event }) => event } },
        },
      },
      packed: { always: [{ guard: and(['isStep', 'hasSucceeded']), target: 'collecting' }, 'reaping'] },
      collecting: {
        invoke: {
          src: 'collectStep',
          input: ({ context }) => attempt.stepRequestOf(context),
          onDone: {
            target: 'reaping',
            actions: assign(({ event: { output: report } }) =>
              report ? { report } : { outcome: { kind: 'interrupted' } },
            ),
          },
          onError: { target: 'reaping', actions: assign({ outcome: ({ event }) => workspaceFault(event.error) }) },
        },
      },
      reaping: { invoke: { src: 'releaseProcesses', input: ({ context }) => context.id, onDone: 'ended' } },
      ended: { type: 'final', entry: 'logEnd' },
    },
  });

import { type AnyActorLogic, type AnyEventObject, and, assign, enqueueActions, setup } from 'xstate';
import { type Fact, log } from './domain/fact.ts';
import { messageOf } from './domain/failure.ts';
import {
  affectedBy,
  type Intensity,
  needsRestart,
  type Restart,
  type RestartType,
  recentRestarts,
  type Strategy,
} from './domain/restarts.ts';

export interface ChildSpec {
  id: string;
  logic: AnyActorLogic;
  input?: unknown;
  restart: RestartType;
  /** How long it may take to answer `shutdown`, by finishing or with `child.idle`. 0 stops it unasked. */
  shutdownMs: number;
}

export interface SupervisorSpec {
  id: string;
  strategy: Strategy;
  intensity: Intensity;
  children(): ChildSpec[];
  /**
   * Makes it a dynamic supervisor: children are added from this template, have no name in the
   * system, and shut down all at once.
   */
  template?(id: string, input: unknown): ChildSpec;
  /**
   * Counts restarts for each child apart. One that passes the intensity loses its snapshot and
   * starts over with this input, and its siblings never notice.
   */
  quarantine?(child: ChildSpec, error: string): unknown;
}

/** `keepAgents` asks a child to stop where it stands, to be restored later. */
export type Shutdown = { type: 'shutdown'; keepAgents: boolean };

type ChildEnded = { type: `xstate.${'done' | 'error'}.actor.${string}`; actorId: string; error?: unknown };

export type SupervisorEvent =
  | Shutdown
  /** Delivers an event to a child, starting it first if it is absent and `input` is given. */
  | { type: 'child.tell'; id: string; input?: unknown; event: AnyEventObject }
  | { type: 'children.tell'; event: AnyEventObject }
  | { type: 'child.idle'; id: string }
  | { type: 'child.exited'; id: string; error: string | null }
  | ChildEnded;

interface Context {
  /** In start order. A child that is waiting for its restart is still listed. */
  specs: ReadonlyMap<string, ChildSpec>;
  restarts: Restart[];
  /** The children still to stop, in that order, and those that have been asked. */
  toStop: string[];
  asked: string[];
  goal: { kind: 'restart' } | { kind: 'stop'; keepAgents: boolean } | { kind: 'escalate'; error: string };
}

const RESTART_DELAY_MS = 100;

const without = (ids: string[], id: string): string[] => ids.filter((other) => other !== id);

/** An OTP supervisor. */
export const supervisorMachine = (spec: SupervisorSpec, now: () => number) => {
  const isDynamic = spec.template !== undefined;
  const spawnOptions = ({ id, input }: ChildSpec) => ({ id, input, ...(!isDynamic && { systemId: id }) }) as never;

  const isTooOften = ({ restarts }: Context, id: string, allowed: number): boolean =>
    recentRestarts(restarts, spec.intensity, now()).filter((restart) => !spec.quarantine || restart.id === id).length >=
    allowed;

  return setup({
    types: { context: {} as Context, events: {} as SupervisorEvent, emitted: {} as Fact },
    guards: {
      needsNoRestart: ({ context }, { id, error }: { id: string; error: string | null }) =>
        context.goal.kind !== 'restart' || !needsRestart(context.specs.get(id)?.restart ?? 'temporary', error !== null),
      // A quarantined child gets a second allowance. If it crashes through that too, the fault is not its own.
      mustEscalate: ({ context }, { id }: { id: string }) =>
        isTooOften(context, id, spec.quarantine ? 2 * spec.intensity.restarts + 1 : spec.intensity.restarts),
      allAnswered: ({ context }) => context.asked.length === 0,
      hasMoreToStop: ({ context }) => context.toStop.length > 0,
      goalIs: ({ context }, kind: Context['goal']['kind']) => context.goal.kind === kind,
    },
    delays: {
      restartDelay: RESTART_DELAY_MS,
      shutdownLimit: ({ context }) => context.specs.get(context.asked[0] ?? '')?.shutdownMs ?? 0,
    },
    actions: {
      startAll: enqueueActions(({ context, enqueue }) => {
        for (const child of context.specs.values()) enqueue.spawnChild(child.logic, spawnOptions(child));
      }),
      startMissing: enqueueActions(({ context, enqueue, self }) => {
        const running = self.getSnapshot().children;
        for (const child of context.specs.values()) {
          if (!running[child.id]) enqueue.spawnChild(child.logic, spawnOptions(child));
        }
      }),
      // As in OTP, a temporary child that went down with a sibling does not come back.
      forgetStoppedTemporaries: assign(({ context, self }) => {
        const running = self.getSnapshot().children;
        return {
          specs: new Map([...context.specs].filter(([id, child]) => child.restart !== 'temporary' || running[id])),
        };
      }),
      noteExit: enqueueActions(({ context, event, enqueue }) => {
        const { type, actorId: id, error: thrown } = event as ChildEnded;
        const error = type.startsWith('xstate.error') ? messageOf(thrown) : null;
        const stack = thrown instanceof Error ? thrown.stack : undefined;
        if (error !== null) enqueue.emit(log('error', `${spec.id}/${id} crashed: ${error}`, { stack }));
        enqueue.stopChild(id);
        enqueue.assign({ asked: without(context.asked, id), toStop: without(context.toStop, id) });
        if (!context.asked.includes(id)) enqueue.raise({ type: 'child.exited', id, error });
      }),
      forget: assign(({ context }, { id }: { id: string }) => {
        const specs = new Map(context.specs);
        specs.delete(id);
        return { specs };
      }),
      quarantineIfDue: enqueueActions(({ context, enqueue }, { id, error }: { id: string; error: string | null }) => {
        const child = context.specs.get(id);
        if (!spec.quarantine || !child || !isTooOften(context, id, spec.intensity.restarts)) return;
        const why = error ?? 'it kept exiting';
        enqueue.emit({ type: 'child.abandoned', id, why });
        enqueue.assign({ specs: new Map(context.specs).set(id, { ...child, input: spec.quarantine(child, why) }) });
      }),
      planRestart: assign(({ context }, { id }: { id: string }) => {
        const ids = [...context.specs.keys()];
        const doomed = new Set([...context.toStop, ...context.asked, ...affectedBy(id, ids, spec.strategy)]);
        return {
          restarts: [...recentRestarts(context.restarts, spec.intensity, now()), { id, at: now() }],
          toStop: ids.filter((other) => other !== id && doomed.has(other)).reverse(),
        };
      }),
      planEnd: assign(({ context }, goal: Context['goal']) => ({ goal, toStop: [...context.specs.keys()].reverse() })),
      askNext: enqueueActions(({ context: { toStop, specs, goal }, enqueue, self }) => {
        const group = isDynamic ? toStop : toStop.slice(0, 1);
        const asked: string[] = [];
        for (const id of group) {
          const child = self.getSnapshot().children[id];
          if (child?.getSnapshot().status === 'active' && specs.get(id)?.shutdownMs) {
            asked.push(id);
            enqueue.sendTo(child, { type: 'shutdown', keepAgents: goal.kind !== 'stop' || goal.keepAgents });
          } else enqueue.stopChild(id);
        }
        enqueue.assign({ asked, toStop: toStop.slice(group.length) });
      }),
      stopIfAsked: enqueueActions(({ context, enqueue }, { id }: { id: string }) => {
        if (!context.asked.includes(id)) return;
        enqueue.stopChild(id);
        enqueue.assign({ asked: without(context.asked, id) });
      }),
      stopStragglers: enqueueActions(({ context, enqueue }) => {
        enqueue.emit(log('warn', `${context.asked.join(', ')} did not shut down in time`));
        for (const id of context.asked) enqueue.stopChild(id);
        enqueue.assign({ asked: [] });
      }),
      deliver: enqueueActions(({ context, event, enqueue, self }) => {
        if (event.type !== 'child.tell') return;
        if (!context.specs.has(event.id) && spec.template && event.input !== undefined) {
          const child = spec.template(event.id, event.input);
          enqueue.assign({ specs: new Map(context.specs).set(child.id, child) });
          enqueue.spawnChild(child.logic, spawnOptions(child));
        } else if (!self.getSnapshot().children[event.id]) return;
        enqueue.sendTo(event.id, event.event);
      }),
      broadcast: enqueueActions(({ event, enqueue, self }) => {
        if (event.type !== 'children.tell') return;
        for (const child of Object.values(self.getSnapshot().children)) if (child) enqueue.sendTo(child, event.event);
      }),
      escalate: ({ context: { goal } }) => {
        throw new Error(`${spec.id} gave up after too many restarts: ${goal.kind === 'escalate' ? goal.error : ''}`);
      },
    },
  }).createMachine({
    id: 'supervisor',
    context: () => ({
      specs: new Map(spec.children().map((child) => [child.id, child])),
      restarts: [],
      toStop: [],
      asked: [],
      goal: { kind: 'restart' },
    }),
    initial: 'running',
    entry: 'startAll',
    on: {
      'xstate.done.actor.*': { actions: 'noteExit' },
      'xstate.error.actor.*': { actions: 'noteExit' },
      'child.exited': [
        {
          guard: { type: 'needsNoRestart', params: ({ event }) => event },
          actions: { type: 'forget', params: ({ event }) => event },
        },
        {
          guard: { type: 'mustEscalate', params: ({ event }) => event },
          target: '.stopping',
          actions: {
            type: 'planEnd',
            params: ({ event }) => ({ kind: 'escalate', error: `${event.id}: ${event.error ?? 'exited'}` }),
          },
        },
        {
          target: '.stopping',
          actions: [
            { type: 'quarantineIfDue', params: ({ event }) => event },
            { type: 'planRestart', params: ({ event }) => event },
          ],
        },
      ],
      'child.tell': { actions: 'deliver' },
      'children.tell': { actions: 'broadcast' },
      shutdown: {
        target: '.stopping',
        actions: { type: 'planEnd', params: ({ event }) => ({ kind: 'stop', keepAgents: event.keepAgents }) },
      },
    },
    states: {
      running: {},
      stopping: {
        entry: 'askNext',
        always: [
          { guard: and(['allAnswered', 'hasMoreToStop']), target: 'stopping', reenter: true },
          { guard: 'allAnswered', target: 'deciding' },
        ],
        after: { shutdownLimit: { actions: 'stopStragglers' } },
        on: { 'child.idle': { actions: { type: 'stopIfAsked', params: ({ event }) => event } } },
      },
      deciding: {
        always: [
          { guard: { type: 'goalIs', params: 'restart' }, target: 'restarting' },
          { guard: { type: 'goalIs', params: 'stop' }, target: 'stopped' },
          { target: 'escalating' },
        ],
      },
      restarting: {
        after: { restartDelay: { target: 'running', actions: ['forgetStoppedTemporaries', 'startMissing'] } },
      },
      // The throw gets a step of its own, so that the children's stops are carried out first.
      escalating: { after: { 0: { actions: 'escalate' } } },
      stopped: { type: 'final' },
    },
  });
};

import { describe, expect, test } from 'vitest';
import { createActor, createMachine, SimulatedClock } from 'xstate';
import { supervisorMachine } from '../../machines/supervisor.ts';

function supervise(strategy, children, options = {}) {
  const clock = new SimulatedClock();
  const events = [];
  const worker = createMachine({
    context: ({ input }) => ({ ...input }),
    entry: ({ self, context }) => events.push(`start ${self.id}${context.note ?? ''}`),
    initial: 'working',
    on: {
      crash: {
        actions: () => {
          throw new Error('boom');
        },
      },
      finish: '.done',
      shutdown: { target: '.closing', actions: ({ self }) => events.push(`stop ${self.id}`) },
    },
    states: {
      working: {},
      closing: { after: { 10: { guard: ({ context }) => !context.hangs, target: 'done' } } },
      done: { type: 'final' },
    },
  });
  const spec = (id, more) => ({ id, logic: worker, restart: 'permanent', shutdownMs: 1000, ...more });
  const specs = Object.entries(children).map(([id, more]) => spec(id, more));
  const intensity = { restarts: 2, withinMs: 60_000 };
  const template = options.dynamic && ((id, input) => spec(id, { input, restart: 'transient' }));
  const machine = supervisorMachine(
    { id: 'top', strategy, intensity, children: () => specs, ...(template && { template }), ...options },
    () => clock.now(),
  );
  const actor = createActor(machine, { clock });
  actor.subscribe({ error: (error) => events.push(`escalated: ${error.message}`) });
  actor.start();
  const wait = (ms = 500) => {
    for (let elapsed = 0; elapsed < ms; elapsed += 5) clock.increment(5);
    return events.splice(0);
  };
  const tell = (id, type, input) => {
    actor.send({ type: 'child.tell', id, event: { type }, input });
    return wait();
  };
  return {
    actor,
    started: events.splice(0),
    wait,
    tell,
    alive: () => Object.keys(actor.getSnapshot().children).sort(),
  };
}

const ABC = { a: {}, b: {}, c: {} };

test('starts its children in order', () => {
  expect(supervise('one_for_one', ABC).started).toEqual(['start a', 'start b', 'start c']);
});

test.each([
  ['one_for_one', ['start b']],
  ['rest_for_one', ['stop c', 'start b', 'start c']],
  ['one_for_all', ['stop c', 'stop a', 'start a', 'start b', 'start c']],
])('%s restarts the right children after a crash', (strategy, expected) => {
  const { tell, alive } = supervise(strategy, ABC);
  expect(tell('b', 'crash')).toEqual(expected);
  expect(alive()).toEqual(['a', 'b', 'c']);
});

test.each([
  ['permanent', 'crash', true],
  ['permanent', 'finish', true],
  ['transient', 'crash', true],
  ['transient', 'finish', false],
  ['temporary', 'crash', false],
  ['temporary', 'finish', false],
])('a %s child that is told to %s: restarted is %s', (restart, type, restarted) => {
  const { tell, alive } = supervise('one_for_all', { a: { restart } });
  tell('a', type);
  expect(alive()).toEqual(restarted ? ['a'] : []);
});

test('a temporary child that goes down with a sibling stays down', () => {
  const { tell, alive } = supervise('one_for_all', { a: {}, b: { restart: 'temporary' } });
  expect(tell('a', 'crash')).toEqual(['stop b', 'start a']);
  expect(alive()).toEqual(['a']);
});

test('past its intensity it stops the other children, last first, and escalates', () => {
  const { tell } = supervise('one_for_one', ABC);
  tell('b', 'crash');
  tell('a', 'crash');
  expect(tell('b', 'crash')).toEqual(['stop c', 'stop a', 'escalated: top gave up after too many restarts: b: boom']);
});

test('restarts that are far apart do not add up', () => {
  const { tell, wait } = supervise('one_for_one', ABC);
  for (let crashes = 0; crashes < 5; crashes++) {
    expect(tell('a', 'crash')).toEqual(['start a']);
    wait(31_000);
  }
});

test('an escalation is a crash to the supervisor above', () => {
  const doomed = createMachine({
    after: {
      1: {
        actions: () => {
          throw new Error('boom');
        },
      },
    },
  });
  const spec = { id: 'doomed', logic: doomed, restart: 'permanent', shutdownMs: 0 };
  const inner = supervisorMachine(
    { id: 'inner', strategy: 'one_for_one', intensity: { restarts: 0, withinMs: 1 }, children: () => [spec] },
    () => 0,
  );
  const { wait } = supervise('one_for_one', { inner: { logic: inner } });
  expect(wait(2000).at(-1)).toMatch(/^escalated: top gave up .* inner gave up .* doomed: boom/);
});

test('shuts down in reverse order, waiting for each child but no longer than its limit', () => {
  const { actor, wait } = supervise('one_for_one', { a: {}, b: { input: { hangs: true } }, c: {} });
  actor.send({ type: 'shutdown', keepAgents: false });
  expect(wait(5)).toEqual(['stop c']);
  expect(wait(900)).toEqual(['stop b']);
  expect(wait(200)).toEqual(['stop a']);
  expect(actor.getSnapshot().status).toBe('done');
});

describe('a dynamic supervisor', () => {
  test('starts a child once, forgets it when it finishes, and stops the rest all at once', () => {
    const { actor, tell, alive, wait } = supervise('one_for_one', {}, { dynamic: true });
    expect([tell('x', 'hello', {}), tell('x', 'hello', {}), tell('unknown', 'hello')]).toEqual([['start x'], [], []]);
    tell('y', 'hello', {});
    tell('z', 'finish', {});
    expect(alive()).toEqual(['x', 'y']);
    actor.send({ type: 'shutdown', keepAgents: false });
    expect(wait(5)).toEqual(['stop y', 'stop x']);
  });

  test('quarantines the child that keeps crashing, and leaves its siblings alone', () => {
    const { tell, alive } = supervise(
      'one_for_one',
      {},
      { dynamic: true, quarantine: (_, error) => ({ note: ` after ${error}` }) },
    );
    tell('x', 'hello', {});
    tell('y', 'crash', {});
    expect([tell('x', 'crash'), tell('x', 'crash'), tell('x', 'crash')]).toEqual([
      ['start x'],
      ['start x'],
      ['start x after boom'],
    ]);
    expect(alive()).toEqual(['x', 'y']);
  });
});

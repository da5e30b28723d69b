import { describe, expect, test } from 'vitest';
import { World } from '../../support/world.ts';

const PASS = () => ({});
const ALL_HOOKS = { after_create: PASS, before_run: PASS, after_run: PASS, before_remove: PASS };
const hooksRun = (world) => world.hookRuns.map(({ name }) => name);
const statesOfAgent = (world) =>
  world.journal.filter(({ machine }) => machine === 'agent').map(({ to }) => to.replace('attached.', ''));

describe('hooks', () => {
  test('run around each attempt, and after_create only for a new workspace', async () => {
    const behave = (_, __, agent) => agent.isFirst && { crashes: 1 };
    const world = await new World({ hooks: ALL_HOOKS, behave }).add('A').start().run(20_000);
    expect(hooksRun(world)).toEqual(['after_create', 'before_run', 'after_run', 'before_run', 'after_run']);
    expect(world.outcomesOf('A')).toEqual(['agent', 'succeeded']);
  });

  test.each([
    ['fails', { code: 3 }, 5000],
    ['times out', { ms: 100_000 }, 65_000],
  ])('leave no workspace when after_create %s', async (_, how, ms) => {
    const world = await new World({ hooks: { ...ALL_HOOKS, after_create: () => how } }).add('A').start().run(ms);
    expect([world.outcomesOf('A'), world.workspaces.size, hooksRun(world)]).toEqual([['hook'], 0, ['after_create']]);
  });

  test('leave no workspace when after_create is interrupted', async () => {
    const world = await new World({ hooks: { after_create: () => ({ ms: 50_000 }) } }).add('A').start().run(1000);
    await world.shutDown();
    expect([world.outcomesOf('A'), world.workspaces.size, world.hookRuns[0].killed]).toEqual([
      ['interrupted'],
      0,
      true,
    ]);
  });

  test('start no agent when before_run fails, and still run after_run', async () => {
    const world = await new World({ hooks: { before_run: () => ({ code: 1 }), after_run: PASS } })
      .add('A')
      .start()
      .run(5000);
    expect([world.outcomesOf('A'), world.agents, hooksRun(world)]).toEqual([['hook'], [], ['before_run', 'after_run']]);
  });

  test('do not spoil the attempt when after_run fails', async () => {
    const world = await new World({ hooks: { after_run: () => ({ code: 1 }) } }).add('A').start().run(5000);
    expect(world.stateOf('A')).toBe('In Review');
    expect(world.logs).toContain('warn: hooks.after_run exited with code 1.');
  });
});

describe('an attempt that runs out of time', () => {
  const timedOut = (how) =>
    new World({ plan: { timeoutMs: 20_000 }, behave: () => ({ ms: Infinity, chatty: true, ...how }) }).add('A').start();

  test('is aborted, and still reports', async () => {
    const world = await timedOut({}).run(21_000);
    expect(world.outcomesOf('A')).toEqual(['timeout']);
    expect(statesOfAgent(world).slice(-4)).toEqual(['aborting', 'reporting', 'terminating', 'exited']);
  });

  test('gets SIGTERM after one grace period and SIGKILL after another', async () => {
    const world = await timedOut({ stubborn: true }).run(24_000);
    const [agent] = world.agents;
    expect(agent.signals).toEqual([]);
    expect((await world.run(5000)) && agent.signals).toEqual(['TERM']);
    expect((await world.run(5000)) && agent.signals).toEqual(['TERM', 'KILL']);
    expect(statesOfAgent(world).slice(-4)).toEqual(['aborting', 'terminating', 'killing', 'exited']);
  });
});

describe('silence', () => {
  test.each([
    ['is a stall outside a tool call', { ms: 400_000 }, 'stall'],
    ['is none while deltas stream', { ms: 400_000, chatty: true }, 'succeeded'],
    ['is allowed for longer in a tool call', { ms: 1_700_000, tool: true }, 'succeeded'],
    ['is a stall in a tool call too, in the end', { ms: 1_900_000, tool: true }, 'stall'],
    ['ends with a word to an agent that waits for a command', { ms: Infinity, lingers: 'Go on.' }, 'succeeded'],
  ])('%s', async (_, how, outcome) => {
    const world = await new World({ behave: () => ({ ...how, usages: [] }) }).add('A').start().run(2_000_000);
    expect(world.outcomesOf('A')[0]).toBe(outcome);
  });

  test('during the handshake ends at the response timeout', async () => {
    const world = Object.assign(new World(), { handshake: () => ({ ms: Infinity }) });
    await world.add('A').start().run(62_000);
    expect([world.outcomesOf('A'), world.living()]).toEqual([['timeout'], []]);
  });

  test('is not held against the agent for the time that the daemon was down', async () => {
    const world = await new World({ behave: () => ({ ms: 700_000, usages: [] }) }).add('A').start().run(1000);
    world.kill();
    await world.run(600_000);
    await world.start().run(200_000);
    expect(world.outcomesOf('A')).toEqual(['succeeded']);
  });
});

test.each([
  [{}, 'succeeded'],
  [{ requiresAfterRun: true }, 'hook'],
])('with the plan %o, an attempt whose after_run fails ends as %s', async (plan, outcome) => {
  const world = await new World({ plan, hooks: { after_run: () => ({ code: 1 }) } }).add('A').start().run(5000);
  expect(world.outcomesOf('A')).toEqual([outcome]);
});

import { describe, expect, test, vi } from 'vitest';
import { World } from '../support/world.ts';

const PASS = () => ({});
const SLOW = () => ({ ms: 100_000, chatty: true });

test('a retry keeps its deadline through a restart', async () => {
  const world = await new World({ behave: () => ({ crashes: 1 }) }).add('A').start().run(5000);
  const { until } = world.reasonOf('A');
  world.kill();
  await world.run(3000);
  await world.start().run(10_000);
  expect(world.agents[1].startedAt - until).toBeGreaterThanOrEqual(0);
  expect(world.agents[1].startedAt - until).toBeLessThan(100);
});

test('a clock that was set back while the daemon was down lengthens no wait', async () => {
  const world = await new World({ behave: () => ({ crashes: 1 }) }).add('A').start().run(2000);
  world.kill();
  vi.setSystemTime(Date.now() - 86_400_000);
  await world.start().run(10_500);
  expect(world.agents).toHaveLength(2);
});

test('a turn that ended while the daemon was down counts, though its time limit has passed since', async () => {
  const world = await new World({ plan: { timeoutMs: 200_000 }, behave: SLOW }).add('A').start().run(1000);
  world.kill();
  await world.run(300_000);
  await world.start().run(10_000);
  expect([world.outcomesOf('A'), world.stateOf('A')]).toEqual([['succeeded'], 'In Review']);
});

test('an issue that was closed while the daemon was down has its agent stopped', async () => {
  const world = await new World({ behave: SLOW }).add('A').start().run(1000);
  world.kill();
  world.edit('A', { state: 'Cancelled' });
  await world.start().run(1000);
  expect([world.living(), world.workspaces.size]).toEqual([[], 0]);
});

test.each([
  ['a reboot', (world) => world.reboot()],
  ['a shutdown', (world) => world.shutDown()],
  ['a reboot that outlasts the time limit', (world) => world.reboot() ?? world.run(7_200_000)],
])('after %s the conversation goes on, with no failure counted and no before_run', async (_, stop) => {
  const world = await new World({ hooks: { before_run: PASS, after_run: PASS }, behave: SLOW })
    .add('A')
    .start()
    .run(1000);
  await stop(world);
  expect(world.living()).toEqual([]);
  await world.start().run(1000);
  expect([world.living()[0].resume, world.ledgerOf('A').failures]).toEqual(['attempt1', 0]);
  await world.run(200_000);
  expect(world.outcomesOf('A')).toEqual(['interrupted', 'succeeded']);
  expect(world.hookRuns.map(({ name }) => name)).toEqual(['before_run', 'after_run', 'after_run']);
});

test.each(['after_run', 'before_remove'])('%s runs again if a reboot cut it short', async (name) => {
  const world = await new World({ policy: { clearOnCompletion: true }, hooks: { [name]: () => ({ ms: 10_000 }) } })
    .add('A')
    .start()
    .run(5000);
  world.reboot();
  await world.start().run(5000);
  expect([world.hookRuns.map((run) => run.name), world.workspaces.size]).toEqual([[name, name], 1]);
  await world.shutDown();
  expect(world.hookRuns[1].endsAt).toBeLessThan(Date.now());
});

test('a shutdown that keeps the agents leaves them to the next daemon', async () => {
  const world = await new World({ behave: SLOW }).add('A').start().run(1000);
  await world.shutDown(true);
  await world.start().run(200_000);
  expect([world.agents.length, world.outcomesOf('A')]).toEqual([1, ['succeeded']]);
});

describe('an actor that crashes', () => {
  test('comes back from its last snapshot, with the same agent', async () => {
    const world = new World({ behave: SLOW }).add('A');
    let crashes = 2;
    world.faults.attach = () => crashes-- > 0 && new Error('bug');
    await world.start().run(200_000);
    expect(world.logs).toContain('error: issues/issue:A crashed: bug');
    expect([world.agents.map(({ turns }) => turns), world.outcomesOf('A')]).toEqual([[[1]], ['succeeded']]);
  });

  test('again and again pauses its own issue alone, and ends its agent', async () => {
    const world = new World({ behave: SLOW }).add('A').add('B');
    world.faults.attach = ({ issue }) => issue.id === 'A' && new Error('bug');
    await world.start().run(200_000);
    expect(world.reasonOf('A')).toMatchObject({ code: 'crashed', message: expect.stringContaining('bug') });
    expect([world.living(), world.outcomesOf('B')]).toEqual([[], ['succeeded']]);
    world.faults = {};
    await world.steer('A', 'resume');
    await world.run(200_000);
    expect(world.stateOf('A')).toBe('In Review');
  });

  test('in the middle of a step counts none of that step twice', async () => {
    const world = await new World({ behave: SLOW }).add('A').start().run(1000);
    const { records } = world.daemon.ports;
    const real = records.spentTodayUsd;
    await world.run(49_000);
    let calls = 0;
    records.spentTodayUsd = () => {
      if (world.agents[0].tokens > 0 && ++calls === 2) throw new Error('bug');
      return real();
    };
    await world.run(100_000);
    expect(world.logs).toContain('error: issues/issue:A crashed: bug');
    expect([world.store.spending.total().input, world.ledgerOf('A').usage.input]).toEqual([100, 100]);
  });

  test('near the root takes those after it along, and their agents never notice', async () => {
    const world = await new World({ behave: SLOW }).add('A').start().run(1000);
    world.reload({});
    world.faults.reload = () => {
      world.faults = {};
      return new Error('bug');
    };
    await world.run(200_000);
    expect(world.logs).toContain('error: root/workflow crashed: bug');
    expect([world.agents.length, world.outcomesOf('A')]).toEqual([1, ['succeeded']]);
  });
});

test.each([
  ['is not JSON', "snapshot = '{'"],
  ['names an unknown state', `snapshot = json_set(snapshot, '$.value', 'levitating')`],
  ['has a newer format', 'version = 99'],
])('a snapshot that %s is set aside, and its issue starts again once its old agent is gone', async (_, damage) => {
  const world = await new World({ behave: SLOW }).add('A').add('B').start().run(1000);
  world.kill();
  world.db.exec(`UPDATE actors SET ${damage} WHERE address = 'issues/issue:A/attempt/agent'`);
  await world.start().run(1000);
  expect(world.logs.join()).toContain('issues/issue:A/attempt/agent cannot be restored');
  expect(world.db.prepare('SELECT count(*) FROM set_aside').pluck().get()).toBe(3);
  expect(world.living().map(({ attemptId }) => attemptId)).toEqual(['attempt2', 'attempt3']);
});

test('while nothing can be committed nothing is done, and afterwards nothing is missing', async () => {
  const world = await new World({ policy: { maxAgents: 1 } }).add('A').add('B').start().run(500);
  world.faults.commit = () => new Error('database or disk is full');
  await world.run(100_000);
  expect([world.agents.length, world.stateOf('A')]).toEqual([1, 'In Progress']);
  world.faults = {};
  await world.run(10_000);
  expect([world.stateOf('A'), world.stateOf('B'), world.store.spending.total().input]).toEqual([
    'In Review',
    'In Review',
    200,
  ]);
  expect(world.logs.filter((line) => line.startsWith('storage'))).toEqual([
    'storage: database or disk is full',
    'storage: fine',
  ]);
});

import { expect, test } from 'vitest';
import { hostSnapshots } from '../../../machines/host/chart.ts';
import { aPipeline, aTask } from '../../support/pipelines.ts';
import { SimulatedFleet } from '../../support/simulated-fleet.ts';
import { SimulatedForge } from '../../support/simulated-forge.ts';

const busy = {
  behave: () => ({ ms: Infinity }),
  plan: { limits: { stallMs: null } },
  policy: { pollIntervalMs: 1000 },
};
const hostsOf = (world, ids) => [...ids].map((id) => world.ledgerOf(id)?.host ?? '-').join('');
const known = (world) => hostSnapshots(world.daemon.actors.system).map(({ context }) => context.name);

async function add(world, ids) {
  for (const id of ids) await world.add(id).run(2000);
}

test.each([
  ['round-robin', 'xyzx'],
  ['least-loaded', 'xyzy'],
])('%s chooses %s when the second issue has ended before the fourth comes', async (strategy, expected) => {
  const world = SimulatedFleet.world(['x', 'y', 'z'], { strategy }, busy).start();
  await add(world, 'ABC');
  world.edit('B', { state: 'Backlog' });
  await world.run(5000);
  await add(world, 'D');
  expect(hostsOf(world, 'ABCD')).toBe(expected);
});

test('full hosts make issues wait, and one waits for its own host though another has room', async () => {
  const world = SimulatedFleet.world(['x', 'y'], { maxAgents: 1 }, busy).start();
  await add(world, 'ABC');
  expect([hostsOf(world, 'ABC'), world.reasonOf('C').code]).toEqual(['xy-', 'no_host_slot']);
  await world.steer('A', 'pause');
  await world.run(5000);
  world.edit('B', { state: 'Backlog' });
  await world.steer('A', 'resume');
  await world.run(5000);
  expect([hostsOf(world, 'AC'), world.living().length]).toEqual(['xx', 1]);
  expect(world.reasonOf('A')).toMatchObject({ code: 'no_host_slot', message: expect.stringContaining('is on x') });
});

test('with no host to be had, nothing runs here, and work starts when one answers', async () => {
  const world = SimulatedFleet.world(['x']).add('A');
  world.fleet.drop('x');
  await world.start().run(60_000);
  expect(world.reasonOf('A')).toMatchObject({
    message: 'No host can be reached. x: Connection refused',
    needsPerson: false,
  });
  await world.run(600_000);
  expect([world.agents, world.reasonOf('A').needsPerson]).toEqual([[], true]);
  world.fleet.cut.clear();
  await world.run(60_000);
  expect([hostsOf(world, 'A'), world.stateOf('A')]).toEqual(['x', 'In Review']);
});

test('a host that never answers holds the others up for seconds only', async () => {
  const world = SimulatedFleet.world(['x', 'y'], {}, busy).add('A');
  world.fleet.silent.add('x');
  await world.start().run(4000);
  expect(world.reasonOf('A').code).toBe('starting');
  await world.run(2000);
  expect(hostsOf(world, 'A')).toBe('y');
});

test('an issue moves only when its host has been down, without a break, for the whole wait', async () => {
  const world = SimulatedFleet.world(['x', 'y'], {}, busy).start();
  await add(world, 'AB');
  world.fleet.drop('x');
  await world.run(500_000);
  world.fleet.cut.clear();
  await world.run(20_000);
  expect(world.reasonOf('A')).toBe(null);

  world.fleet.drop('x');
  await world.run(599_000);
  expect([hostsOf(world, 'AB'), world.reasonOf('A').code]).toEqual(['xy', 'host_unreachable']);
  await world.run(30_000);
  expect([hostsOf(world, 'AB'), world.ledgerOf('A').failures]).toEqual(['yy', 0]);
  expect([...'AB'].map((id) => world.outcomesOf(id))).toEqual([['interrupted', 'running'], ['running']]);
});

test('a host that is no longer listed keeps its issue through a restart, gets no other, and is then let go', async () => {
  const world = SimulatedFleet.world(['x'], {}, busy).start();
  await add(world, 'A');
  world.fleet.listed = ['y'];
  world.kill();
  await world.start().run(1000);
  await add(world, 'BC');
  expect([hostsOf(world, 'ABC'), world.outcomesOf('A'), known(world)]).toEqual(['xyy', ['running'], ['y', 'x']]);
  world.edit('A', { state: 'Done' });
  await world.run(30_000);
  expect(known(world)).toEqual(['y']);
});

test('a listing that fails leaves the hosts as they were, and is the reason if there were none', async () => {
  const world = SimulatedFleet.world(['x'], {}, busy);
  world.fleet.trouble = 'Forbidden';
  await add(world.start(), 'A');
  expect(world.reasonOf('A').message).toBe('No host can be reached. Forbidden');
  world.fleet.trouble = null;
  await world.run(15_000);
  world.fleet.trouble = 'Forbidden';
  await world.run(15_000);
  await add(world, 'B');
  expect(hostsOf(world, 'AB')).toBe('xx');
});

test('SSH hosts take work while the pods have never been listed', async () => {
  const world = SimulatedFleet.world([], {}, busy);
  Object.assign(world.fleet, { named: ['x'], trouble: 'Forbidden' });
  await add(world.start(), 'A');
  expect(hostsOf(world, 'A')).toBe('x');
});

test.each([false, true])('an issue stays with the last host to leave the settings (restart: %s)', async (restarts) => {
  const world = SimulatedFleet.world(['x'], {}, busy).start();
  await add(world, 'A');
  await world.steer('A', 'pause');
  world.fleet.listed = [];
  world.reload({ hosts: null });
  await world.run(30_000);
  if (restarts) {
    world.kill();
    await world.start().run(1000);
  }
  await world.steer('A', 'resume');
  await add(world, 'B');
  expect([hostsOf(world, 'AB'), world.living().length]).toEqual(['x-', 2]);
  world.edit('A', { state: 'Done' });
  await world.run(30_000);
  expect(known(world)).toEqual([]);
});

test('an agent that one host lacks is held there alone, until its settings change', async () => {
  let isMissing = true;
  const failure = { kind: 'missing_program', message: 'pi: not found' };
  const behave = (_, __, { issueId }) =>
    isMissing && world.ledgerOf(issueId).host === 'x' ? { failure } : { ms: Infinity };
  const world = SimulatedFleet.world(['x', 'y'], {}, { ...busy, behave }).start();
  await add(world, 'ABC');
  expect([hostsOf(world, 'ABC'), world.living().length, world.outcomesOf('A').length]).toEqual(['xyy', 2, 1]);
  expect(world.reasonOf('A')).toMatchObject({ message: 'pi on x cannot work: pi: not found', needsPerson: true });

  world.fleet.listed = ['x'];
  await world.run(15_000);
  await add(world, 'D');
  expect(world.reasonOf('D').code).toBe('agent_unavailable');

  isMissing = false;
  world.setup = 'second';
  await world.run(5000);
  expect([hostsOf(world, 'AD'), world.living().length]).toEqual(['xx', 4]);
});

const twoTasks = { ...busy.policy, maxRetries: 0, pipeline: aPipeline({ tasks: [aTask('one'), aTask('two')] }) };

test('pipelines take the hosts in turn too, though each asks for its first slot twice', async () => {
  const world = SimulatedFleet.world(['x', 'y'], {}, { ...busy, policy: twoTasks }).start();
  await add(world, 'ABCD');
  expect(hostsOf(world, 'ABCD')).toBe('xyxy');
});

test("a step whose report is lost with its host is taken again, and is none of the issue's failures", async () => {
  const world = SimulatedFleet.world(['x'], {}, { policy: twoTasks }).add('A');
  world.report = () => (world.agents.length === 1 ? null : { status: 'done' });
  await world.start().run(60_000);
  expect([world.agents.map(({ agent }) => agent), world.stateOf('A')]).toEqual([['one', 'one', 'two'], 'In Review']);
});

test('a pipeline that moves starts again, whatever folder an earlier run left on the new host', async () => {
  const behave = () => (world.agents.length === 2 ? { ms: Infinity } : {});
  // The world has one workspace for an issue, so every host seems to have it already.
  const world = SimulatedFleet.world(['x', 'y'], {}, { ...busy, behave, policy: twoTasks }).add('A');
  await world.start().run(60_000);
  world.fleet.drop('x');
  await world.run(700_000);
  expect(world.agents.map(({ agent }) => agent)).toEqual(['one', 'two', 'one', 'two']);
  expect([hostsOf(world, 'A'), world.stateOf('A')]).toEqual(['y', 'In Review']);
});

test('a review that waits to be read from a host that is down says so', async () => {
  const policy = { hosts: { strategy: 'round-robin', maxAgents: Infinity } };
  const world = SimulatedForge.world({ policy, behave: (_, __, { agent }) => ({ idle: agent === 'reviewer' }) });
  world.fleet = Object.assign(new SimulatedFleet(), { listed: ['x'] });
  const ports = world.forge.ports.bind(world.forge);
  const saveReview = () => new Promise(() => world.fleet.drop('x'));
  world.forge.ports = (...given) => ({ ...ports(...given), saveReview });
  await world
    .add('A', { labels: ['ours'] })
    .start()
    .run(30_000);
  expect(world.reasonOf('A').code).toBe('host_unreachable');
});

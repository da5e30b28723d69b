import { expect, test } from 'vitest';
import { PROMPT_DRIVEN } from '../../support/issues.ts';
import { aPipeline, aTask, planning } from '../../support/pipelines.ts';
import { SimulatedForge } from '../../support/simulated-forge.ts';
import { World } from '../../support/world.ts';

const STATIC = aPipeline({ tasks: [aTask('one'), aTask('two')] });
const PLANNED = aPipeline({ planner: 'planner', maxReplans: 1 });
const CRASH = { failure: { kind: 'agent', message: 'It broke.' } };
const MINUTE = 60_000;

const worldOf = (pipeline, { policy, report, ...rest } = {}) =>
  Object.assign(new World({ ...rest, policy: { ...policy, pipeline } }), report && { report }).add('A');
const agentsIn = (world) => world.agents.map(({ agent }) => agent);
const whenAgent = (name, report, otherwise) => (run, it) =>
  it.agent === name ? report : (otherwise?.(run) ?? { status: 'done' });

test('plans, runs each task with its agent, validates, and only then hands over', async () => {
  const states = [];
  const world = worldOf(
    { ...PLANNED, validator: 'judge' },
    {
      hooks: { before_run: () => ({}), after_run: () => ({}) },
      plan: { chores: ['refresh'] },
      report: planning('one', 'two'),
      behave: () => void states.push(world.stateOf('A')),
    },
  );
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['planner', 'one', 'two', 'judge']);
  expect(states).toEqual(Array(4).fill('In Progress'));
  expect(world.stateOf('A')).toBe('In Review');
  expect(world.hookRuns.map(({ name }) => name)).toEqual(['before_run', ...Array(4).fill('after_run')]);
});

test('a task that fails is retried alone, on the workspace as it was left', async () => {
  const world = worldOf(STATIC, {
    hooks: { before_run: () => ({}) },
    behave: () => world.agents.length === 2 && CRASH,
  });
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['one', 'two', 'two']);
  expect(world.hookRuns).toHaveLength(1);
  expect(world.stateOf('A')).toBe('In Review');
});

test('an unfinished task goes on in its conversation, up to its max_turns', async () => {
  const world = worldOf(STATIC, { report: whenAgent('one', { status: 'unfinished' }) });
  await world.start().run(MINUTE);
  expect(world.prompts.map(({ isContinuation }) => isContinuation)).toEqual([false, true, true]);
  expect(world.reasonOf('A')).toMatchObject({
    code: 'pipeline_failed',
    message: expect.stringContaining('Task 1 of 2 (one) failed: It was not finished in 3 turns.'),
  });
});

test('an invalid plan goes back once, and then waits for a person', async () => {
  const world = worldOf(PLANNED, { report: () => ({ status: 'invalid', why: 'No tasks.' }) });
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['planner', 'planner']);
  expect(world.reasonOf('A').message).toContain('The plan is still not valid: No tasks.');
  world.report = planning('one');
  world.steer('A', 'resume');
  await world.run(MINUTE);
  expect(world.stateOf('A')).toBe('In Review');
});

test('a new plan replaces only what is not finished, and replans are bounded', async () => {
  const report = whenAgent('bad', { status: 'failed', why: 'No way.' }, (run) =>
    (run.done === 0 ? planning('one', 'bad', 'never') : planning('bad'))(run),
  );
  const world = await worldOf(PLANNED, { report }).start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['planner', 'one', 'bad', 'planner', 'bad']);
  expect(world.reasonOf('A').message).toContain('Task 2 of 2 (bad) failed: No way.');
});

test('a task whose attempts fail twice goes to the planner', async () => {
  const world = worldOf(PLANNED, {
    report: (run) => planning(run.setback?.includes('It broke.') ? 'good' : 'bad')(run),
    behave: (_, __, { agent }) => agent === 'bad' && CRASH,
  });
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['planner', 'bad', 'bad', 'planner', 'good']);
  expect(world.stateOf('A')).toBe('In Review');
});

test.each([
  ['resume', ['judge']],
  ['retry', ['one', 'two', 'judge']],
])('a failed validation holds the work back, and %s then runs %j', async (command, again) => {
  const report = whenAgent('judge', { status: 'failed', why: 'Tests fail.' });
  const world = worldOf({ ...STATIC, validator: 'judge' }, { report });
  await world.start().run(MINUTE);
  expect(world.stateOf('A')).toBe('In Progress');
  world.report = () => ({ status: 'done' });
  world.steer('A', command);
  await world.run(MINUTE);
  expect(agentsIn(world).slice(3)).toEqual(again);
  expect(world.stateOf('A')).toBe('In Review');
});

test('a run that fails goes to the failed state, and starts anew when the issue comes back', async () => {
  const report = whenAgent('two', { status: 'failed', why: 'No way.' });
  const world = await worldOf(STATIC, { report, policy: { failedState: 'Failed' } })
    .start()
    .run(MINUTE);
  expect(world.stateOf('A')).toBe('Failed');
  world.edit('A', { state: 'Todo' });
  await world.run(MINUTE);
  expect(agentsIn(world)).toEqual(['one', 'two', 'one', 'two']);
});

test('one budget covers all the tasks', async () => {
  const tasks = ['one', 'two', 'three'].map((title) => aTask(title));
  const world = worldOf(aPipeline({ tasks }), { policy: { maxCostPerIssue: 0.5 } });
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['one', 'two']);
  expect(world.reasonOf('A').code).toBe('cost_budget');
});

test('an issue that keeps coming back to the same result is stopped', async () => {
  const world = worldOf(STATIC, { behave: () => ({ idle: true }) }).start();
  for (let round = 0; round < 8; round++) (await world.run(MINUTE)).edit('A', { state: 'Todo' });
  await world.run(MINUTE);
  expect(world.reasonOf('A').code).toBe('no_progress');
});

test('a run starts again if its workspace has gone', async () => {
  const world = worldOf(STATIC, { behave: () => world.agents.length === 2 && world.workspaces.delete('A') && CRASH });
  await world.start().run(2 * MINUTE);
  expect(agentsIn(world)).toEqual(['one', 'two', 'one', 'two']);
  expect(world.stateOf('A')).toBe('In Review');
});

test('where the prompt is in charge, ordinary attempts follow the run', async () => {
  const world = worldOf(STATIC, {
    policy: PROMPT_DRIVEN,
    behave: (_, __, { agent }) => agent === 'pi' && { moveTo: 'Done' },
  });
  await world.start().run(MINUTE);
  expect(agentsIn(world)).toEqual(['one', 'two', 'pi']);
});

test('the finished run becomes a pull request, whose rework is no new run', async () => {
  const world = SimulatedForge.world({
    flow: { requiresApproval: false, review: null },
    policy: { pipeline: STATIC },
  }).add('A');
  world.forge.checksOf = (sha) => (sha === 'v2' ? 'red' : 'green');
  await world.start().run(10 * MINUTE);
  expect(world.prompts.map(({ errand }) => errand.role)).toEqual(['task', 'task', 'rework']);
  expect(world.ledgerOf('A').delivery.pull.state).toBe('merged');
});

import { describe, expect, test } from 'vitest';
import { PROMPT_DRIVEN } from '../../support/issues.ts';
import { World } from '../../support/world.ts';

const FAILS = () => ({ failure: { kind: 'agent', message: '500 oops' } });
const LONG = () => ({ ms: 600_000, chatty: true });
const gaps = ({ agents }) =>
  agents.slice(1).map((agent, index) => Math.floor((agent.startedAt - agents[index].startedAt) / 5000) * 5);

describe('failures', () => {
  test('back off from 10 s, doubling up to the cap, and pause the issue when the retries are used up', async () => {
    const world = await new World({ policy: { maxBackoffMs: 60_000 }, behave: FAILS }).add('A').start().run(5000);
    expect(world.reasonOf('A')).toMatchObject({ code: 'retry', message: '500 oops' });
    await world.run(3_600_000);
    expect(gaps(world)).toEqual([10, 20, 40, 60, 60]);
    expect(world.prompts.map(({ retry }) => retry)).toEqual([null, 1, 2, 3, 4, 5]);
    expect(world.reasonOf('A')).toMatchObject({ code: 'retries_exhausted', release: 'Run: continuo resume A' });
  });

  test('end in the failed state if there is one, and moving the issue back gives it its retries again', async () => {
    const world = await new World({ policy: { maxRetries: 1, failedState: 'Failed' }, behave: FAILS })
      .add('A')
      .start()
      .run(100_000);
    expect([world.stateOf('A'), world.agents.length]).toEqual(['Failed', 2]);
    world.edit('A', { state: 'Todo' });
    await world.run(100_000);
    expect([world.stateOf('A'), world.agents.length]).toEqual(['Failed', 4]);
  });

  test('of one issue leave the others alone', async () => {
    const world = new World().add('A').add('B');
    world.faults.render = ({ issue }) => issue.id === 'A' && new Error('no such variable');
    await world.start().run(5000);
    expect([world.outcomesOf('A'), world.stateOf('B'), world.agents.length]).toEqual([['prompt'], 'In Review', 1]);
  });

  test('give up the claim if the issue is closed while it waits', async () => {
    const world = await new World({ policy: { pollIntervalMs: 1000 }, behave: FAILS }).add('A').start().run(5000);
    world.edit('A', { state: 'Done' });
    await world.run(2000);
    expect([world.store.childrenOf('issues'), world.workspaces.size]).toEqual([[], 0]);
  });
});

describe('with no completion state', () => {
  test('turns go on in one conversation up to the limit, and then in a new attempt', async () => {
    const world = await new World({ policy: PROMPT_DRIVEN, plan: { maxTurns: 2 } }).add('A').start().run(4000);
    expect(world.agents.map(({ turns }) => turns)).toEqual([[1, 2], [1]]);
    expect(world.prompts.map(({ retry, isContinuation }) => [retry, isContinuation])).toEqual([
      [null, false],
      [null, true],
      [1, false],
    ]);
    expect(world.stateOf('A')).toBe('Todo');
  });

  test('the work ends when the agent moves the issue on', async () => {
    const behave = (_, turn) => turn === 2 && { moveTo: 'Human Review' };
    const world = await new World({ policy: PROMPT_DRIVEN, behave }).add('A').start().run(100_000);
    expect([world.agents[0].turns, world.outcomesOf('A'), world.workspaces.has('A')]).toEqual([
      [1, 2],
      ['succeeded'],
      true,
    ]);
  });
});

describe('moves in the tracker', () => {
  test('to a working state that is not active do not cancel the run', async () => {
    const world = await new World({ policy: { workingState: 'Doing' }, behave: LONG }).add('A').start().run(100_000);
    expect([world.stateOf('A'), world.living().length]).toEqual(['Doing', 1]);
    await world.run(600_000);
    expect(world.stateOf('A')).toBe('In Review');
  });

  test('are retried until they work, and the finished issue is not started again meanwhile', async () => {
    const world = new World().add('A');
    world.faults.setState = () => new Error('no such state');
    await world.start().run(1_000_000);
    expect(world.reasonOf('A')).toMatchObject({ code: 'tracker_write', needsPerson: true });
    world.faults = {};
    await world.run(400_000);
    expect([world.stateOf('A'), world.agents.length, world.store.outbox.size]).toEqual(['In Review', 1, 0]);
  });

  test('that the tracker is slow to show do not start the issue again', async () => {
    const world = Object.assign(new World({ policy: { workingState: null } }), { trackerLagMs: 70_000 });
    await world.add('A').start().run(300_000);
    expect([world.stateOf('A'), world.agents.length]).toEqual(['In Review', 1]);
  });

  test("never undo a person's own", async () => {
    const world = await new World().add('A').start().run(500);
    world.edit('A', { state: 'Backlog' });
    await world.run(5000);
    expect(world.stateOf('A')).toBe('Backlog');
  });

  test.each([true, false])(
    'to the completion state remove the workspace only with auto_clear (%s)',
    async (clearOnCompletion) => {
      const world = await new World({ policy: { completionState: 'Done', clearOnCompletion } })
        .add('A')
        .start()
        .run(100_000);
      expect(world.workspaces.has('A')).toBe(!clearOnCompletion);
    },
  );
});

describe('a person', () => {
  test.each([
    ['pause', 'paused', 'resume', 'attempt1'],
    ['pause', 'paused', 'retry', null],
    ['cancel', 'cancelled', 'resume', null],
  ])('can %s a running issue (%s), and %s it', async (halt, code, release, resumed) => {
    const world = await new World({ behave: LONG }).add('A').start().run(1000);
    await world.steer('A', halt);
    await world.run(100_000);
    expect([world.living(), world.reasonOf('A').code]).toEqual([[], code]);
    await world.steer('A', release);
    await world.run(1000);
    expect(world.living().map(({ resume }) => resume)).toEqual([resumed]);
  });

  test('who cancels and at once retries gets a new conversation', async () => {
    const world = await new World({ behave: LONG }).add('A').start().run(1000);
    await world.steer('A', 'cancel');
    await world.steer('A', 'retry');
    expect((await world.run(1000)).living()).toMatchObject([{ isFirst: false, resume: null }]);
  });

  test('can cut a backoff short', async () => {
    const world = await new World({ behave: FAILS }).add('A').start().run(3000);
    await world.steer('A', 'retry');
    await world.run(500);
    expect(world.agents).toHaveLength(2);
  });

  test('can pause an issue before it is active', async () => {
    const world = await new World().add('A', { state: 'Backlog' }).start().run(100);
    await world.steer('A', 'pause');
    world.edit('A', { state: 'Todo' });
    await world.run(100_000);
    expect([world.agents, world.reasonOf('A').code]).toEqual([[], 'paused']);
  });
});

describe('a message from a person', () => {
  const prompted = (world) => world.prompts.map(({ messages }) => messages);

  test('steers the turn that is running', async () => {
    const world = await new World().add('A').start().run(500);
    await world.say('A', 'use tabs');
    await world.run(5000);
    expect([prompted(world), world.ledgerOf('A').messages, world.stateOf('A')]).toEqual([[[]], [], 'In Review']);
  });

  test('earns another turn if that one ends without it', async () => {
    const world = await new World({ behave: () => ({ deaf: true }) }).add('A').start().run(500);
    await world.say('A', 'use tabs');
    await world.run(5000);
    expect([prompted(world), world.agents.length, world.stateOf('A')]).toEqual([[[], ['use tabs']], 1, 'In Review']);
  });

  test('waits for an issue that is not active, and outlasts an attempt that fails', async () => {
    const behave = (_, __, { isFirst }) => isFirst && { crashes: 1 };
    const world = await new World({ behave }).add('A', { state: 'Backlog' }).start().run(100);
    await world.say('A', 'use tabs');
    world.edit('A', { state: 'Todo' });
    await world.run(60_000);
    expect([prompted(world), world.ledgerOf('A').messages]).toEqual([[['use tabs'], ['use tabs']], []]);
  });
});

test('a workspace whose work cannot be saved is kept', async () => {
  const world = await new World({ behave: LONG, hooks: { rescue: () => ({ code: 1 }) } }).add('A').start().run(1000);
  world.edit('A', { state: 'Done' });
  await world.run(40_000);
  expect(world.workspaces.has('A')).toBe(true);
  expect(world.logs).toContain('warn: workspace not removed: its work could not be saved');
});

describe('a question', () => {
  const behave = (_, __, { isFirst }) => isFirst && { question: 'Tabs or spaces?', deaf: true };

  test('parks the issue without a slot, though its turn ends well, and the answer resumes the conversation', async () => {
    const world = await new World({ behave, policy: { maxAgents: 1 } }).add('A').add('B').start().run(100_000);
    expect(world.reasonOf('A')).toMatchObject({
      code: 'question',
      message: 'The agent asks: Tabs or spaces?',
      release: 'Answer with: continuo say A TEXT',
    });
    expect([world.stateOf('A'), world.stateOf('B')]).toEqual(['In Progress', 'In Review']);
    await world.say('A', 'Tabs');
    await world.run(5000);
    expect([world.agents.at(-1).resume, world.prompts.at(-1).messages, world.stateOf('A')]).toEqual([
      'attempt1',
      ['Tabs'],
      'In Review',
    ]);
  });

  test('is repeated with its answer to an agent that did not ask it', async () => {
    const world = await new World({ behave }).add('A').start().run(100_000);
    world.workspaces.delete('A');
    await world.say('A', 'Tabs');
    await world.run(5000);
    expect(world.prompts.at(-1).messages).toEqual(['> Tabs or spaces?\n\nTabs']);
  });

  test('is asked and answered in the tracker with inline_input', async () => {
    const world = await new World({ behave, policy: { asksInTracker: true } }).add('A').start().run(100_000);
    expect(world.comments).toEqual([expect.stringContaining('Tabs or spaces?')]);
    world.answer = 'Spaces';
    await world.run(40_000);
    expect([world.prompts.at(-1).messages, world.stateOf('A')]).toEqual([['Spaces'], 'In Review']);
  });
});

test('a fallback takes over only while a provider limit holds the first choice', async () => {
  const world = Object.assign(new World({ policy: { maxAgents: 1 } }), { route: ['first', 'second'] });
  world.behave = (_, __, { isFirst }) =>
    isFirst && { failure: { kind: 'provider_limit', message: '429', retryAfterMs: 20_000 } };
  await world.add('A').start().run(25_000);
  await world.add('B').run(30_000);
  expect(world.agents.map(({ issueId, agent }) => `${issueId} ${agent}`)).toEqual(['A first', 'A second', 'B first']);
});

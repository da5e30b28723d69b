import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { AGENTS, projectWith } from '../../support/agents.ts';
import { never } from '../../support/project.ts';

const usage = { input: 1000, output: 100 };
const DONE = { text: 'Done.', usage };
const run = (command) => ({ tool: AGENTS['Claude Code'].shell(command), usage });
const create = (context, steps, options) => projectWith(context, 'Claude Code', steps, options);
// Three dollars for a million tokens in, and fifteen for a million out.
const PRICED = { model: 'claude-sonnet-4-6' };
const COST = 0.0045;

test('a denied permission is reported, and the turn goes on', async (context) => {
  const project = await create(context, [run('node -e 1'), DONE], { profile: { allowed_tools: ['Read'] } });
  const { stderr } = await project.run('--once');
  expect(stderr).toMatch(/"level":"warn".*denied Bash.*node -e 1/);
  expect(project.stateOf('A-1')).toBe('In Review');
});

test('AskUserQuestion parks the issue', async (context) => {
  const options = ['Tabs', 'Spaces'].map((label) => ({ label, description: label }));
  const args = { questions: [{ header: 'Style', question: 'Which?', multiSelect: false, options }] };
  const project = await create(context, [{ tool: { name: 'AskUserQuestion', args }, usage }, never]);
  const daemon = await project.start();
  await expect.poll(async () => JSON.stringify(await daemon.reasonOf('A-1'))).toMatch(/"question".*Which\?.*Spaces/);
});

test('the cost is known within a turn, and is not charged again on resuming', async (context) => {
  const project = await create(context, [run('true'), never, DONE], { profile: PRICED });
  const daemon = await project.start();
  await expect.poll(async () => (await daemon.get('state')).codex_totals.cost_usd).toBeCloseTo(COST, 6);
  await expect.poll(() => project.requests).toHaveLength(2);
  await project.run('pause', 'A-1');
  await expect.poll(() => project.summaries()).toHaveLength(1);
  await project.run('resume', 'A-1');
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(project.summaries().map(({ cost_usd }) => cost_usd)).toEqual([
    expect.closeTo(COST, 6),
    expect.closeTo(COST, 6),
  ]);
});

test("the model is shown the daemon's tools from the start, and a solo agent no sub-agents", async (context) => {
  const project = await create(context, [DONE], { settings: { agent: { agent_mode: 'solo' } }, profile: PRICED });
  await project.run('--once');
  const [{ tools, model }] = project.server.bodies;
  const shown = tools.filter((tool) => !tool.defer_loading).map(({ name }) => name);
  expect([model, shown.includes('mcp__continuo__ask_operator'), shown.includes('Agent')]).toEqual([
    PRICED.model,
    true,
    false,
  ]);
  expect(JSON.stringify(project.server.bodies)).not.toMatch(/"ScheduleWakeup"|CronCreate/);
});

test('a conversation whose file is gone starts afresh', async (context) => {
  const project = await create(context, [run('true'), never, DONE]);
  await project.start();
  await expect.poll(() => project.requests).toHaveLength(2);
  await project.run('pause', 'A-1');
  await expect.poll(() => project.summaries()).toHaveLength(1);
  rmSync(project.path('home/.claude/projects'), { recursive: true });
  await project.run('resume', 'A-1');
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(JSON.stringify(project.requests[2])).not.toContain('Continue with');
});

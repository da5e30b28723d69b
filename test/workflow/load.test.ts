import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadWorkflow } from '../../src/workflow/load.ts';
import { scratch } from '../support/system.ts';

const LOCAL = 'tracker:\n  kind: local\n';
const loadText = (text, env = {}) => loadWorkflow(join(scratch({ 'WORKFLOW.md': text }), 'WORKFLOW.md'), env);
const load = (yaml, env) => loadText(`---\n${yaml}\n---\nBody\n`, env);

test('fills in defaults, and an empty body gets the default prompt', async () => {
  const { settings, prompt, path } = await loadText(`---\n${LOCAL}hooks:\n---\n\n`);
  expect(settings).toMatchObject({
    tracker: { path: join(path, '../issues'), active_states: ['Todo', 'In Progress'], working_state: undefined },
    polling: { interval_ms: 30_000 },
    agent: { max_concurrent_agents: 10, max_turns: 20, max_retries: 5 },
  });
  expect(prompt.place).toBe('the default prompt');
});

test.each([
  ['  completion_state: Done', 'In Progress'],
  ['  completion_state: Done\n  active_states: [Todo]', undefined],
  ['  completion_state: Done\n  working_state: ""', ''],
])('the working state of %j is %j', async (yaml, state) => {
  expect((await load(LOCAL + yaml)).settings.tracker.working_state).toBe(state);
});

test('expands variables and ~ in paths, and leaves scripts as written', async () => {
  const yaml = `${LOCAL}  path: ~/issues\nworkspace: { root: $BASE/work }\npi: { command: $PI, extension_paths: [ext/a.ts] }\npolling: { interval_ms: $EVERY }`;
  const { settings, path } = await load(yaml, { BASE: '/srv', EVERY: '5' });
  expect([settings.tracker.path, settings.workspace.root, settings.polling.interval_ms]).toEqual([
    join(homedir(), 'issues'),
    '/srv/work',
    5,
  ]);
  expect(settings.pi).toMatchObject({ command: '$PI', extension_paths: [join(path, '../ext/a.ts')] });
});

test('ignores a per-state limit that is no positive number, with a warning', async () => {
  const { settings, warnings } = await load(
    `${LOCAL}agent:\n  max_concurrent_agents_by_state: { Todo: "2", a: 0, b: many }`,
  );
  expect([settings.agent.max_concurrent_agents_by_state, warnings.length]).toEqual([{ Todo: 2 }, 2]);
});

test('points a misplaced key to its section', async () => {
  expect((await load(`${LOCAL}max_turns: 3`)).warnings).toEqual([
    expect.stringMatching(/:4:1 max_turns is not a setting.*Did you mean agent.max_turns\?/),
  ]);
});

test.each([
  ['tracker:\n  kind: locl', /:3:3 tracker.kind must be one of .*Did you mean local\?/],
  ['polling: {}', /tracker.kind is required/],
  [`${LOCAL}agent:\n  max_turns: 0`, /:5:3 agent.max_turns must be at least 1, not 0/],
  [`${LOCAL}hooks: [a]`, /:4:1 hooks must be a section/],
  [`${LOCAL}workspace:\n  root: $NOPE`, /:5:3 workspace.root names \$NOPE, which is not set/],
  [`${LOCAL}  completion_state: todo`, /:4:3 tracker.completion_state .* run for ever/],
  [`${LOCAL}  kind: local`, /:4:3 This is not valid YAML: Map keys must be unique/],
  [`${LOCAL}pi:\n  model: { provider: p }`, /:5:3 pi.model.model_id is required/],
  ['- a list', /front matter must be a map/],
])('refuses %j with the place and the cause', async (yaml, message) => {
  await expect(load(yaml)).rejects.toThrow(message);
});

test('refuses front matter with no end, and a file over the limit', async () => {
  await expect(loadText(`---\n${LOCAL}`)).rejects.toThrow(/:1:1 The front matter has no end/);
  await expect(loadText('x'.repeat(2 ** 20 + 1))).rejects.toThrow(/the limit is 1048576/);
});

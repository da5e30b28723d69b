import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadWorkflow } from '../../src/workflow/load.ts';
import { scratch } from '../support/system.ts';

const HOME = '/no/such/home';
const LOCAL = 'tracker:\n  kind: local\n';
const loadText = (text, env = {}) =>
  loadWorkflow(join(scratch({ 'WORKFLOW.md': text }), 'WORKFLOW.md'), { HOME, ...env });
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
    join(HOME, 'issues'),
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
  [`${LOCAL}a: &a { b: *a }`, /more than 2000 values, or an alias inside itself/],
  ['- a list', /front matter must be a map/],
])('refuses %j with the place and the cause', async (yaml, message) => {
  await expect(load(yaml)).rejects.toThrow(message);
});

test('refuses front matter with no end, and a file over the limit', async () => {
  await expect(loadText(`---\n${LOCAL}`)).rejects.toThrow(/:1:1 The front matter has no end/);
  await expect(loadText('x'.repeat(2 ** 20 + 1))).rejects.toThrow(/the limit is 1048576/);
});

test('a missing workflow points to init', async () => {
  await expect(loadWorkflow(join(scratch(), 'WORKFLOW.md'), { HOME })).rejects.toThrow(/does not exist.*continuo init/);
});

test.each(['{{ .Issue.Title }}', '{{.Title}}', '{{- if .Attempt }}', '{{ range $i, $l := .Labels }}'])(
  'refuses the Go template %s at once',
  async (action) => {
    await expect(loadText(`---\n${LOCAL}---\nOne\nTwo ${action}`)).rejects.toThrow(`:6:5 ${action} is a Go template`);
  },
);

test('takes Go braces inside a raw block for text', async () => {
  const { prompt } = await loadText(`---\n${LOCAL}---\n{% raw %}docker inspect -f {{.State}}{% endraw %}`);
  expect(prompt.source).toContain('{{.State}}');
});

const CLEAN = `---
tracker:
  kind: local
  active_states: [未着手, In Progress]
hooks:
  before_run: |
    echo one
    echo two
agent:
  max_turns: 3
---
課題 {{ issue.title }}

---
End
`;

test.each([
  ['with a BOM', `\uFEFF${CLEAN}`],
  ['in UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
  ['in big-endian UTF-16 with no BOM', Buffer.from(CLEAN, 'utf16le').swap16()],
  ['with CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['with a blank first line', `\n${CLEAN}`],
  ['with spaces after the dashes', CLEAN.replace('---\ntracker', '---  \ntracker').replace('---\n課', '--- \n課')],
  ['with inline comments', CLEAN.replace('local', 'local # for now')],
  ['with null sections and hooks', CLEAN.replace('hooks:', 'server:\npolling: ~\nhooks:\n  after_run: null')],
  ['with text for a list', CLEAN.replace(/\[(.*)\]/, '$1')],
  ['with a quoted number', CLEAN.replace('3', '"3"')],
  ['with full-width digits', CLEAN.replace('3', '３')],
  ['with a no-break space in a state', CLEAN.replace('In Progress', 'In\u00A0Progress')],
  ['with capitals in the kind', CLEAN.replace('local', 'Local')],
])('a file saved %s reads the same', async (_, text) => {
  const { settings, prompt, warnings } = await loadText(text);
  expect(settings).toMatchObject({
    tracker: { kind: 'local', active_states: ['未着手', 'In Progress'] },
    hooks: { before_run: 'echo one\necho two\n' },
    agent: { max_turns: 3 },
  });
  expect([prompt.source, warnings]).toEqual(['課題 {{ issue.title }}\n\n---\nEnd', []]);
});

test('refuses a full-width indent, and a legacy code page, with the line', async () => {
  await expect(load('tracker:\n  kind:\u00A0local\n  path: a')).rejects.toThrow(/:3:3 .*no-break space/);
  await expect(load('tracker:\n\u3000kind: local')).rejects.toThrow(/:3:1 .*full-width space/);
  await expect(loadText(Buffer.from(`---\n${LOCAL}---\ncafé`, 'latin1'))).rejects.toThrow(/not valid UTF-8 \(line 5\)/);
});

test('keeps text that YAML would take for a number', async () => {
  const { settings } = await load('tracker: { kind: linear, api_key: 00123456, project_slug: 0123e4567890 }');
  expect(settings.tracker).toMatchObject({ api_key: '00123456', project_slug: '0123e4567890' });
});

test('a value that breaks two rules is one problem', async () => {
  const { problems } = await load(`${LOCAL}server: { host: "" }`).catch((error) => error);
  expect(problems).toEqual([expect.stringContaining('server.host must not be empty.')]);
});

import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { LiveWorkflow } from '../../src/workflow/live.ts';
import { scratch, writeFiles } from '../support/system.ts';
import { LOCAL, load, USER, workflowFile } from './loading.ts';

test('each layer overrides the one before, key by key, and is named as the source', async () => {
  const { settings, sources } = await load(
    `${LOCAL}agent: { max_retries: 2, max_turns: 2, kill_grace_ms: 2, abort_grace_ms: }`,
    {
      files: {
        [USER]: '[agent]\nabort_grace_ms = 1\nmax_retries = 1\nmax_turns = 1\nkill_grace_ms = 1',
        '.continuo/config.toml': '# Mine\nagent.max_turns = 3\nagent.kill_grace_ms = 3',
      },
      env: { CONTINUO__AGENT__KILL_GRACE_MS: '4', CONTINUO__AGENT__ENV__NODE_ENV: 'test' },
    },
  );
  const keys = ['abort_grace_ms', 'max_retries', 'max_turns', 'kill_grace_ms'];
  expect(keys.map((key) => settings.agent[key])).toEqual([1, 2, 3, 4]);
  expect(keys.map((key) => sources.get(`agent.${key}`).split('/').at(-1))).toEqual([
    'config.toml:2:1',
    'WORKFLOW.md:4:10',
    'config.toml:2:1',
    '$CONTINUO__AGENT__KILL_GRACE_MS',
  ]);
  expect(settings.agent.env).toEqual({ NODE_ENV: 'test' });
});

test("a list is replaced whole, a path starts from the workflow's folder, and an overridden variable may be unset", async () => {
  const { settings, path } = await load(`${LOCAL}  active_states: [A, B]\nworkspace: { root: $UNSET }`, {
    files: { '.continuo/config.toml': 'workspace.root = "work"' },
    env: { CONTINUO__TRACKER__ACTIVE_STATES: 'C, D' },
  });
  expect([settings.tracker.active_states, settings.workspace.root]).toEqual([['C', 'D'], join(path, '../work')]);
});

test("Polyphony's names are read only where ours are absent", async () => {
  const files = {
    'home/.config/polyphony/config.toml': 'agent.max_retries = 7',
    '.polyphony/config.toml': 'agent.max_turns = 7',
  };
  const env = { POLYPHONY__POLLING__INTERVAL_MS: '7' };
  const numbers = ({ settings: { agent, polling } }) => [agent.max_retries, agent.max_turns, polling.interval_ms];
  expect(numbers(await load(LOCAL, { files, env }))).toEqual([7, 7, 7]);
  const ours = {
    files: { ...files, [USER]: '', '.continuo/config.toml': '' },
    env: { ...env, CONTINUO__POLLING__INTERVAL_MS: '8' },
  };
  expect(numbers(await load(LOCAL, ours))).toEqual([5, 20, 8]);
});

test.each([
  [{ files: { [USER]: '[agent]\r\n\r\n  max_turns = 0' } }, /config.toml:3:3 agent.max_turns must be at least 1/],
  [
    { files: { [USER]: '\n[tracker]\napi_key = lin_secret' } },
    /config.toml:3:\d+ This is not valid TOML: (?!.*lin_secret)/s,
  ],
  [{ env: { CONTINUO__AGENT__MAX_TURNS: 'many' } }, /^\$CONTINUO__AGENT__MAX_TURNS agent.max_turns must be a/],
  [
    { files: { [USER]: 'tracker.profile = "wrok"\n[trackers.profiles.work]' } },
    /:1:1 tracker.profile .* Did you mean work\?/,
  ],
  [
    { files: { [USER]: 'tracker.profile = "a"\n[trackers.profiles.a]\ntrust = 3' } },
    /:3:1 trackers.profiles.a.trust must be/,
  ],
])('a mistake in %j points to its own layer', async (options, message) => {
  await expect(load(LOCAL, options)).rejects.toThrow(message);
});

test('a tracker profile fills in what the project leaves open, even over "kind: none"', async () => {
  const files = {
    [USER]: '[trackers.profiles.work]\nkind = "linear"\napi_key = "$WORK"\nteam_key = "A"\nassignee = "me"',
    '.continuo/config.toml': 'tracker.profile = "work"',
  };
  const { settings, warnings } = await load('tracker: { kind: none, team_key: B }', { files, env: { WORK: 'key' } });
  expect(settings.tracker).toMatchObject({ kind: 'linear', api_key: 'key', team_key: 'B', assignee: 'me' });
  expect(warnings).toEqual([]);
  const stopped = await load('', { files, env: { WORK: 'key', CONTINUO__TRACKER__KIND: 'none' } });
  expect(stopped.settings.tracker.kind).toBe('none');
});

test.each([
  'kind = "linear"\napi_key = "for-linear"\nendpoint = "https://linear.example"',
  'kind = "none"\nendpoint = "https://api.linear.app/graphql"',
])("GitHub takes no token or address from the user's %j", async (toml) => {
  const { settings } = await load('tracker: { kind: github, repository: a/b }', {
    files: { [USER]: `[tracker]\n${toml}` },
    env: { GITHUB_TOKEN: 'for-github' },
  });
  expect(settings.tracker).toMatchObject({ api_key: 'for-github', endpoint: 'https://api.github.com' });
});

test('only the first .env file is read, and the shell wins over it', async () => {
  const files = { '.itervox/.env': 'A=itervox\nB=itervox\noops', '.env': 'A=plain\nC=plain' };
  const { env, warnings } = await load(LOCAL, { files, env: { B: 'shell' } });
  expect([env.A, env.B, env.C]).toEqual(['itervox', 'shell', undefined]);
  expect(warnings).toEqual([expect.stringContaining('.env:3:1 This line is ignored')]);
  expect((await load(LOCAL, { files: { ...files, '.continuo/.env': 'A=ours' } })).env.A).toBe('ours');
});

test('a folder named .env is passed over', async () => {
  expect((await load(LOCAL, { files: { '.env/bin/python': '' } })).warnings).toEqual([]);
});

test.each([
  [USER, 'agent.max_turns = 9'],
  ['.continuo/config.toml', 'agent.max_turns = 9'],
  ['.env', 'CONTINUO__AGENT__MAX_TURNS=9'],
])('a new %s is noticed, and applies', async (file, text) => {
  const folder = scratch({ 'WORKFLOW.md': workflowFile(LOCAL), [`${file}.other`]: '' });
  const live = await LiveWorkflow.load(join(folder, 'WORKFLOW.md'), { HOME: join(folder, 'home') });
  const watching = new AbortController();
  onTestFinished(() => watching.abort());
  const touched = new Promise((resolve) => live.watch(resolve, watching.signal));
  expect(live.hasChanged()).toBe(false);
  writeFiles(folder, { [file]: text });
  await touched;
  expect(live.hasChanged()).toBe(true);
  await live.reload();
  expect(live.current.workflow.settings.agent.max_turns).toBe(9);
});

import { expect, test } from 'vitest';
import { LOCAL, load } from './loading.ts';

const toml = (text) => ({ files: { '.continuo/config.toml': text } });

test.each([
  ['active_states: [“Todo”, “Wait, then go”]', { active_states: ['Todo', 'Wait, then go'] }],
  ['active_states: “Todo”, “Doing”', { active_states: ['Todo', 'Doing'] }],
  ['active_states: [To\u200Bdo，Stage #2] # note', { active_states: ['Todo', 'Stage #2'] }],
  ['required_labels: [#ui, 1.10]', { required_labels: ['#ui', '1.10'] }],
  ['required_labels:\n    - #ui', { required_labels: ['#ui'] }],
  ['required_labels: 1.10', { required_labels: ['1.10'] }],
  ['completion_state: “In Review” # by Ana', { completion_state: 'In Review' }],
])('%j is read as meant', async (line, tracker) => {
  expect((await load(`${LOCAL}  ${line}`)).settings.tracker).toMatchObject(tracker);
});

test.each(['git commit -m "Fix #12"', '[ -f x ] && make', '! grep -q TODO x', 'echo "a: b"', '"my tool" --go'])(
  'the hook %s is read whole',
  async (script) => {
    expect((await load(`${LOCAL}hooks:\n  before_run: ${script} # note`)).settings.hooks.before_run).toBe(script);
  },
);

test('the lines of a longer hook are not touched, and an alias still works', async () => {
  const { settings } = await load(`${LOCAL}hooks:\n  before_run: &a |\n    title: a: #1\n  after_run: *a`);
  expect(settings.hooks).toMatchObject({ before_run: 'title: a: #1\n', after_run: 'title: a: #1\n' });
});

test.each([
  ['5000 # five seconds', 5000],
  ['5000 #30000', 5000],
  ['30s', 30_000],
  ['1.5 min', 90_000],
  ['30ms', 30],
])('interval_ms: %s is %i, with no warning', async (typed, ms) => {
  expect(await load(`${LOCAL}polling:\n  interval_ms: ${typed}`)).toMatchObject({
    settings: { polling: { interval_ms: ms } },
    warnings: [],
  });
});

test.each([
  ['polling', 'interval_ms', 30],
  ['agent', 'turn_timeout_ms', 3600],
])('%s.%s: %i is kept, with a warning that it is not seconds', async (section, key, ms) => {
  expect(await load(`${LOCAL}${section}:\n  ${key}: ${ms}`)).toMatchObject({
    settings: { [section]: { [key]: ms } },
    warnings: [expect.stringMatching(`WORKFLOW.md:5:3 .*is in milliseconds.* write ${ms}s`)],
  });
});

test('a time that cannot be read is refused with examples', async () => {
  await expect(load(`${LOCAL}polling:\n  interval_ms: soon`)).rejects.toThrow('a time such as 30s');
});

test('a number in TOML is text as typed, where text is expected', async () => {
  const { settings } = await load(LOCAL, toml('[tracker]\nrequired_labels = ["a, b", 1.10, 0x1F] # 2'));
  expect(settings.tracker.required_labels).toEqual(['a, b', '1.10', '0x1F']);
});

test('curly quotes in TOML are named', async () => {
  await expect(load(LOCAL, toml('[tracker]\npath = “work”'))).rejects.toThrow('curly quotes');
});

test('curly quotes and invisible spaces are no part of a value in .env', async () => {
  const { env } = await load(LOCAL, { files: { '.env': 'A=“one #1” # note\nB=two\u200B\n' } });
  expect(env).toMatchObject({ A: 'one #1', B: 'two' });
});

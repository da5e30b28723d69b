import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { toolsFor } from '../../src/daemon/effects/tools.ts';
import { ALL_TOOLS, bench, githubBench, linearBench, refusal } from './bench.ts';

const WORKSPACE = ['workspace_list_files', 'workspace_read_file', 'workspace_search'];
const COMMENT = 'mutation ($id: String!) { commentCreate(input: { issueId: $id, body: "Hello" }) { success } }';

/** Leaves things as a daemon would that died between sending a write and saving its result. */
function loseResults({ parts, run }) {
  const folder = join(parts.dir.attempt(run.attemptId), 'tool-calls');
  for (const name of readdirSync(folder)) if (name.endsWith('.json')) rmSync(join(folder, name));
}

test("with no tools section, only the tracker's own tool and those that reach a person are offered", async () => {
  expect((await bench()).offered()).toEqual(['report_outcome', 'ask_operator']);
  expect((await linearBench({ tools: undefined })).offered()).toEqual([
    'linear_graphql',
    'report_outcome',
    'ask_operator',
  ]);
  expect((await githubBench({ tools: undefined })).offered()).toEqual(['github_api', 'report_outcome', 'ask_operator']);
});

test.each([
  [{ enabled: true }, [...WORKSPACE, 'issue_update', 'issue_comment', 'pr_comment', 'report_outcome', 'ask_operator']],
  [{ enabled: false }, []],
  [{ allow: ['Workspace_*'] }, [...WORKSPACE, 'report_outcome', 'ask_operator']],
  [{ allow: ['issue_*', 'linear_graphql'], deny: ['issue_update', 'report*', 'ask_operator'] }, ['issue_comment']],
  [
    { allow: ['issue_*'], deny: ['ask*', 'report_outcome'], by_agent: { pi: { allow: ['workspace_search', 'ask*'] } } },
    ['workspace_search'],
  ],
  [
    { allow: ['issue_*'], by_agent: { pi: { deny: ['issue_update'] } } },
    ['issue_comment', 'report_outcome', 'ask_operator'],
  ],
])('the policy %j offers %j', async (tools, names) => {
  expect((await bench({ tools })).offered()).toEqual(names);
});

test('a misspelt tool is an error, since it would deny nothing', async () => {
  await expect(bench({ tools: { deny: ['issue_updat'] } })).rejects.toThrow(/tools\.deny.*Did you mean issue_update/);
});

test("each tool's parameters are a closed JSON Schema of an object", async () => {
  const specs = [await linearBench(), await githubBench()].flatMap(({ parts, run }) => toolsFor(parts, run));
  for (const { parameters } of specs) expect(parameters).toMatchObject({ type: 'object', additionalProperties: false });
  expect(Object.fromEntries(specs.map(({ name, parameters }) => [name, parameters.required]))).toMatchObject({
    linear_graphql: ['query'],
    github_api: ['method', 'path'],
    ask_operator: ['question'],
  });
});

test('an unknown tool, a denied one and bad arguments get structured failures', async () => {
  const { call } = await bench({ tools: { allow: ['workspace_read_file'] } });
  const supportedTools = ['workspace_read_file', 'report_outcome', 'ask_operator'];
  for (const name of ['issue_update', 'constructor'])
    expect(await call(name, {})).toMatchObject({ ok: false, error: { code: 'unsupported_tool', supportedTools } });
  for (const [args, words] of [
    [undefined, 'path'],
    ['README.md', 'expected object'],
    [{ path: 'README.md', lines: 3 }, 'lines'],
    [{ path: 'x'.repeat(300_000) }, 'longer than'],
  ])
    expect(await call('workspace_read_file', args)).toMatchObject(refusal('invalid_arguments', words));
});

test('an attempt keeps the tools that it started with, and never reaches another tracker', async () => {
  const { call, offered, reload } = await bench(ALL_TOOLS, {
    files: { 'other/A-1.md': '---\ntitle: B\nstate: Todo\n---\n' },
  });
  const before = offered();
  await reload({ tools: { enabled: false } });
  expect(offered()).toEqual(before);
  expect(await call('issue_comment', { body: 'Hello' })).toMatchObject({ ok: true });
  await reload({ tracker: { kind: 'local', path: 'other' } });
  expect(await call('issue_comment', { body: 'Hello' })).toMatchObject(refusal('failed', 'another tracker'));
});

test('a write is sent once, however often its call is repeated', async () => {
  const made = await linearBench();
  const send = (id) => made.call('linear_graphql', { query: COMMENT, variables: { id: made.issue.id } }, { id });
  const results = [...(await Promise.all([send('a'), send('a')])), await send('a')];
  expect(results).toEqual(Array(3).fill({ ok: true, data: { commentCreate: { success: true } } }));
  loseResults(made);
  expect(await send('a')).toMatchObject(refusal('outcome_unknown', 'before repeating'));
  expect(made.issue.thread).toHaveLength(1);
  await send('b');
  expect(made.issue.thread).toHaveLength(2);
});

test('a write that is stopped on its way is not sent again', async () => {
  const { call, linear, issue } = await linearBench();
  const stop = new AbortController();
  linear.intercept = (_, proceed) => {
    stop.abort();
    return proceed();
  };
  const args = { query: COMMENT, variables: { id: issue.id } };
  expect(await call('linear_graphql', args, { id: 'a', signal: stop.signal })).toMatchObject(
    refusal('outcome_unknown'),
  );
  await vi.waitFor(() => expect(issue.thread).toHaveLength(1));
  expect(await call('linear_graphql', args, { id: 'a' })).toMatchObject(refusal('outcome_unknown'));
  expect(linear.requests).toHaveLength(1);
});

test('a read that was stopped is answered when it is asked again', async () => {
  const { call } = await bench(ALL_TOOLS);
  const read = (signal) => call('workspace_read_file', { path: 'README.md' }, { id: 'a', signal });
  expect(await Promise.all([read(AbortSignal.abort()), read()])).toMatchObject([
    refusal('failed', 'stopped'),
    { content: 'Hello' },
  ]);
});

test('issue_comment finds its own comment after a restart', async () => {
  const made = await linearBench();
  const first = await made.call('issue_comment', { body: 'Hello' }, { id: 'a' });
  loseResults(made);
  expect(await made.call('issue_comment', { body: 'Hello' }, { id: 'a' })).toEqual(first);
  expect(made.issue.thread.map(({ id }) => id)).toEqual([first.comment.id]);
});

test('a lost answer is a failure for a read, and an unknown outcome for a write', async () => {
  const { call, linear, issue } = await linearBench();
  linear.intercept = (_, proceed) => ({ ...proceed(), cut: true });
  expect(await call('linear_graphql', '{ viewer { name } }')).toMatchObject(refusal('failed', 'cannot be reached'));
  expect(await call('linear_graphql', { query: COMMENT, variables: { id: issue.id } })).toMatchObject(
    refusal('outcome_unknown'),
  );
});

test('a result is bounded, and holds no secret', async () => {
  const { call, linear, issue } = await linearBench();
  const read = () => call('linear_graphql', `{ issue(id: "${issue.id}") { description } }`);
  issue.description = `The key is ${linear.token}.`;
  expect((await read()).data.issue.description).toBe('The key is [secret].');
  issue.description = linear.token + '"'.repeat(300_000);
  const result = await read();
  expect(result).toMatchObject({ ok: true, truncated: true, start: expect.stringContaining('[secret]') });
  expect(JSON.stringify(result).length).toBeLessThan(250_000);
});

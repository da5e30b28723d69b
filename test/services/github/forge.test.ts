import { createHash } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { GitHubForge } from '../../../src/services/github/forge/forge.ts';
import { serveLoopback } from '../../support/loopback.ts';

const PULL = {
  number: 1,
  html_url: 'http://127.0.0.1/pull/1',
  state: 'open',
  head: { sha: 'abcdef1', ref: 'work' },
  base: { ref: 'main' },
  mergeable: true,
};

const run = (id, conclusion, more) => ({
  id,
  name: 'tests',
  status: 'completed',
  conclusion,
  check_suite: { id },
  ...more,
});

async function serve(answer) {
  const server = await serveLoopback(answer);
  onTestFinished(() => server.close());
  return server.url;
}

/** A forge with one pull request, whose answers have ETags. `routes` are by the last part of the path. */
async function open({ runs = [], routes = {} }) {
  const statuses = [];
  const endpoint = await serve(({ url, headers }) => {
    const { body, ...rest } = {
      1: { body: PULL },
      'check-runs': { body: { total_count: runs.length, check_runs: runs } },
      status: { body: { total_count: 0, statuses: [] } },
      ...routes,
    }[url.split('?')[0].split('/').at(-1)] ?? { body: [] };
    const etag = `"${createHash('sha256').update(JSON.stringify(body)).digest('hex')}"`;
    statuses.push(headers['if-none-match'] === etag ? 304 : 200);
    return statuses.at(-1) === 304 ? { status: 304 } : { body, headers: { etag }, ...rest };
  });
  return { statuses, forge: new GitHubForge({ endpoint, token: 'dummy-token', timeoutMs: 10_000 }, 'acme/shop') };
}

test.each([
  ['a cancelled run that a newer one replaced', [run(1, 'cancelled'), run(2, 'success')], 'green'],
  ["another workflow's failed job of the same name", [run(1, 'failure'), run(2, 'success')], 'red'],
  ['a skipped run beside a passed one', [run(1, 'skipped'), run(2, 'success')], 'green'],
  ['only a skipped run', [run(1, 'skipped')], 'none'],
])('with %s, the checks are judged rightly', async (_, runs, checks) => {
  expect((await (await open({ runs })).forge.inspect(1)).checks).toBe(checks);
});

test("the base's own rules are reported", async () => {
  const { forge } = await open({ routes: { 1: { body: { ...PULL, mergeable_state: 'blocked' } } } });
  expect((await forge.inspect(1)).mergeability).toBe('blocked');
});

test('a pull request on which nothing happens is polled with nothing but 304s', async () => {
  const { forge, statuses } = await open({ runs: [run(1, 'success')] });
  const first = await forge.inspect(1);
  statuses.length = 0;
  expect([await forge.inspect(1), statuses]).toEqual([first, [304, 304, 304, 304, 304]]);
});

test("a failed job's log is read up to its error, from a host that gets no token", async () => {
  const tokens = [];
  const location = await serve(({ headers }) => {
    tokens.push(headers.authorization);
    return {
      body: ['expected 12, got 4', '##[error]Exit code 1.', 'Post job cleanup.']
        .map((line) => `2026-01-01T00:00:00.1Z ${line}\n`)
        .join(''),
    };
  });
  const { forge } = await open({
    runs: [run(1, 'failure', { app: { slug: 'github-actions' } })],
    routes: { logs: { status: 302, headers: { location }, body: '' } },
  });
  expect([await forge.feedback(1, 'checks'), tokens]).toEqual([
    'Check "tests":\nfailure\nexpected 12, got 4\n##[error]Exit code 1.',
    [undefined],
  ]);
});

test("a stranger's comment on the code does not reach the agent", async () => {
  const comment = (id, login, association) => ({
    id,
    user: { login },
    author_association: association,
    path: 'a',
    body: 'Change it',
  });
  const { forge } = await open({
    routes: {
      comments: { body: [comment(1, 'stranger', 'NONE'), comment(2, 'owner', 'OWNER')] },
      permission: { body: { permission: 'read' } },
    },
  });
  expect(await forge.feedback(1, 'changes')).toBe('owner on a: Change it');
});

test('a list of threads that breaks off opens no gate', async () => {
  const reviewThreads = { nodes: [{ isResolved: true }], pageInfo: { hasNextPage: true, endCursor: null } };
  const graphql = { body: { data: { repository: { pullRequest: { reviewThreads } } } } };
  const { forge } = await open({ routes: { comments: { body: [{ id: 1 }] }, graphql } });
  await expect(forge.inspect(1)).rejects.toThrow("did not list all of the pull request's threads");
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { issueFile, Project, PUPPET } from '../support/project.ts';
import { sh } from '../support/system.ts';

/** A tracker that refuses everyone, and counts. */
async function refusingServer() {
  const seen = [];
  const server = createServer((request, response) => {
    seen.push(request.url);
    response.writeHead(401, { 'content-type': 'application/json' }).end('{"message":"Bad credentials"}');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  return { seen, url: `http://127.0.0.1:${server.address().port}` };
}

test.each([
  ['linear', { team_key: 'A' }],
  ['github', { repository: 'a/b' }],
])('a bad %s token fails the check, and --offline sends nothing', async (kind, scope) => {
  const { seen, url } = await refusingServer();
  const project = await Project.create({
    settings: {
      tracker: { kind, endpoint: url, api_key: 'dummy-token', ...scope },
      workspace: { checkout_kind: 'discrete_clone', clone_url: `${url}/a/b.git` },
      agents: { profiles: {} },
    },
  });
  expect([(await project.run('check', '--offline')).code, seen]).toEqual([0, []]);
  const { code, stdout, stderr } = await project.run('check');
  expect([code, seen.some((path) => !path.includes('.git'))]).toEqual([2, true]);
  expect(stdout).toMatch(/error +tracker/);
  expect(stdout + stderr).not.toContain('dummy-token');
});

test('tries git access and the base branch', async () => {
  const project = await Project.create({
    settings: {
      workspace: { worktree: true, source_repo_path: '.', default_branch: 'trunk' },
      agents: { profiles: {} },
    },
  });
  sh(project.folder, 'git init -q -b main; git commit -q --allow-empty -m First');
  expect(await project.run('check')).toMatchObject({ code: 2, stderr: expect.stringContaining('no branch trunk') });
  sh(project.folder, 'git branch trunk');
  expect((await project.run('check')).code).toBe(0);
});

test("finds a mistake that only one state's issues, or one with comments, would meet", async () => {
  const project = await Project.create({
    settings: { agents: { profiles: {} } },
    prompt: 'Go {% if issue.state == "In Progress" %}{% for c in issue.comments %}{{ c.nme }}{% endfor %}{% endif %}',
  });
  expect(await project.run('check', '--offline')).toMatchObject({ code: 2, stderr: expect.stringContaining('c.nme') });
});

test('a workflow with no profile starts nothing, and says why', async () => {
  const project = await Project.create({
    settings: { agents: { profiles: {} }, pi: { command: PUPPET } },
    files: { 'issues/A-1.md': issueFile('First') },
  });
  const { stderr } = await project.run('--once');
  expect(stderr).toContain('agents.profiles is empty');
  expect(stderr).toContain('no_agent');
  expect(project.stateOf('A-1')).toBe('Todo');
});

import { describe, expect, test } from 'vitest';
import { launcher } from '../../../src/agents/codex/launcher.ts';
import { LocalHost } from '../../../src/hosts/local.ts';
import { AGENTS, projectWith, transcriptOf } from '../../support/agents.ts';
import { serveLoopback } from '../../support/loopback.ts';
import { never } from '../../support/project.ts';
import { scratch, sh } from '../../support/system.ts';

const usage = { input: 100, output: 10 };
const DONE = { text: 'Done.', usage };
const run = (command, more) => {
  const { name, args } = AGENTS.Codex.shell(command);
  return { tool: { name, args: { ...args, ...more } }, usage };
};
const textsOf = (project, kind) => transcriptOf(project).flatMap((entry) => (entry.kind === kind ? entry.text : []));

describe.each(['Codex', 'codex exec'])("%s's sandbox", (name) => {
  test.for(['linked_worktree', 'discrete_clone'])(
    'allows a commit in a %s, and no write outside',
    async (kind, context) => {
      const steps = [run('echo a > a; git add a; git commit -qm Work; echo x > "$CODEX_HOME/escaped"'), DONE];
      const settings = { workspace: { checkout_kind: kind, source_repo_path: 'repo' } };
      const project = await projectWith(context, name, steps, { settings });
      sh(project.folder, 'git init -q -b main repo; git -C repo commit -q --allow-empty -m First');
      await project.run('--once');
      expect(sh(project.path('workspaces/A-1'), 'git log -1 --format=%s')).toBe('Work');
      expect(project.requests[1].at(-1).text).toMatch(/escaped: (Read-only|Operation not permitted)/);
    },
  );
});

test('a resumed thread can still write', async (context) => {
  const project = await projectWith(context, 'Codex', [run('true'), never, run('echo again > out'), DONE]);
  await project.start();
  await expect.poll(() => project.requests).toHaveLength(2);
  await project.run('pause', 'A-1');
  await expect.poll(() => project.summaries()).toHaveLength(1);
  await project.run('resume', 'A-1');
  await expect.poll(() => project.summaries()).toHaveLength(2);
  const [first, second] = project.summaries();
  expect([second.session_id, project.read('workspaces/A-1/out')]).toEqual([first.session_id, 'again\n']);
});

test.for([
  { approval_policy: { reject: { sandbox_approval: true, rules: true, mcp_elicitations: true } } },
  { approval_policy: 'on-failure', turn_sandbox_policy: { type: 'workspaceWrite', networkAccess: true } },
  { approval_policy: 'auto', thread_sandbox: 'workspaceWrite', turn_sandbox_policy: 'workspace-write' },
])('takes the spellings in %j', async (profile, context) => {
  const project = await projectWith(context, 'Codex', [DONE], { profile });
  await project.run('--once');
  expect(project.summaries()).toMatchObject([{ status: 'succeeded' }]);
});

test.for([
  [undefined, undefined],
  ['accept', 'x\n'],
])('with on_approval %s, a request for approval is answered', async ([answer, written], context) => {
  const escalated = run('echo x > out', { sandbox_permissions: 'require_escalated', justification: 'Please.' });
  const profile = { approval_policy: 'on-request', on_approval: answer };
  const project = await projectWith(context, 'Codex', [escalated, DONE], { profile });
  await project.run('--once');
  expect([project.stateOf('A-1'), project.read('workspaces/A-1/out')]).toEqual(['In Review', written]);
  expect(textsOf(project, 'notice').join()).toContain(answer ? 'approved' : 'declined');
});

test('an unreachable provider fails the turn, and is not retried for ever', async (context) => {
  const project = await projectWith(context, 'Codex', [DONE]);
  const gone = await serveLoopback(() => ({}));
  await gone.close();
  sh(project.env.CODEX_HOME, `sed -i.old 's#${project.server.url}#${gone.url}#' config.toml`);
  await project.start();
  await expect.poll(() => project.summaries()).toMatchObject([{ status: 'failed' }]);
});

test("a sub-agent's tokens count, and the end of its turn is not the end of ours", async (context) => {
  const agents = (name, args) => ({ tool: { namespace: 'multi_agent_v1', name, args }, usage });
  function model(messages) {
    const results = messages.filter(({ role }) => role === 'tool');
    if (messages.at(-1).text === 'Help me.') return { text: 'Helped.', usage };
    if (results.length === 0) return agents('spawn_agent', { message: 'Help me.' });
    return results.length === 1 ? agents('wait_agent', { targets: [JSON.parse(results[0].text).agent_id] }) : DONE;
  }
  const project = await projectWith(context, 'Codex', [model]);
  await project.run('--once');
  expect(project.requests).toHaveLength(4);
  expect(project.summaries()).toMatchObject([{ final_assistant_text: 'Done.', tokens: { total_tokens: 440 } }]);
});

test('the model and its effort reach the provider, and a solo agent is offered no sub-agents', async (context) => {
  const project = await projectWith(context, 'Codex', [DONE], {
    profile: { model: 'other-model', reasoning_level: 'high' },
    settings: { agent: { agent_mode: 'solo' } },
  });
  await project.run('--once');
  const [body] = project.server.bodies;
  expect(body).toMatchObject({ model: 'other-model', reasoning: { effort: 'high' } });
  expect(JSON.stringify(body.tools)).not.toContain('spawn_agent');
});

test('a missing program holds the agent', async (context) => {
  const project = await projectWith(context, 'Codex', [DONE], { env: { CODEX_BIN: '/no/such/codex' } });
  expect((await project.run('check')).stderr).toContain('is not installed');
  const daemon = await project.start();
  await expect.poll(async () => (await daemon.reasonOf('A-1'))?.code).toBe('agent_unavailable');
});

test("another repository is not made writable by a worktree's rewritten pointer", async () => {
  const folder = scratch();
  const repository = (name) =>
    `git init -q ${name}; git -C ${name} commit -q --allow-empty -m First; git -C ${name} worktree add -q ../${name}-work`;
  sh(folder, `${repository('ours')}; ${repository('theirs')}`);
  const assignment = { profile: { command: 'codex' }, workspace: `${folder}/ours-work` };
  const gitDirs = async () => (await launcher.prepare(assignment, {}, new LocalHost(folder))).findings.gitDirs;
  expect(await gitDirs()).toEqual([`${folder}/ours/.git/worktrees/ours-work`, `${folder}/ours/.git`]);
  sh(folder, 'cp theirs-work/.git ours-work/.git');
  expect(await gitDirs()).toEqual([]);
});

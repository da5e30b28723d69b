import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { sshHosts } from '../support/hosts.ts';
import { Project, PUPPET } from '../support/project.ts';
import { isAlive, sh } from '../support/system.ts';

async function atWork(agent = {}) {
  const project = await Project.create({
    settings: { pi: { command: PUPPET }, agent: { abort_grace_ms: 50, ...agent } },
    prompt: 'tokens:7 touch:pid hang',
  });
  onTestFinished(() => project.jobs.haltOrphans());
  const daemon = await project.start();
  const agentPid = () => Number(project.read('workspaces/A-1/pid') ?? 0);
  await expect.poll(agentPid).toBeGreaterThan(0);
  return { project, daemon, agentPid, first: agentPid() };
}

test('a daemon whose state git cleans away keeps its lock and its history, and still stops', async () => {
  const { project, daemon, agentPid, first } = await atWork();
  await expect.poll(async () => (await daemon.get('state')).codex_totals.total_tokens).toBe(7);
  sh(project.folder, 'git init -q && git clean -xfdq .continuo');
  expect(await project.run()).toMatchObject({ code: 1, stderr: expect.stringContaining('Another daemon') });
  await expect.poll(() => ![0, first].includes(agentPid())).toBe(true);
  expect(isAlive(first)).toBe(false);
  await expect.poll(async () => (await project.json('status')).codex_totals.total_tokens).toBe(14);
  expect(daemon.stderr).toContain('under the running daemon');

  rmSync(project.path('.continuo'), { recursive: true });
  expect(await project.json('stop')).toMatchObject({ daemon_stopped: true });
  expect([await daemon.exited, isAlive(agentPid())]).toEqual([0, false]);
});

test('the loss of a single file costs no agent', async () => {
  const { project, daemon, first } = await atWork();
  for (const [index, file] of ['lock', 'daemon.json', 'token', 'continuo.db'].entries()) {
    rmSync(project.path('.continuo/state', file));
    await expect.poll(() => daemon.stderr.split('listening on').length).toBe(index + 3);
  }
  expect([(await project.json('status')).counts.running, isAlive(first)]).toEqual([1, true]);
});

test('a new daemon ends the agent of one that was killed and lost its state, before it starts another', async () => {
  const { project, daemon, agentPid, first } = await atWork();
  await daemon.kill();
  rmSync(project.path('.continuo'), { recursive: true });
  await project.start();
  await expect.poll(() => ![0, first].includes(agentPid())).toBe(true);
  expect(isAlive(first)).toBe(false);
});

test('stop ends an agent that has neither a daemon nor a state directory', async () => {
  const { project, daemon, first } = await atWork();
  await daemon.kill();
  rmSync(project.path('.continuo'), { recursive: true });
  await project.run('stop');
  expect(isAlive(first)).toBe(false);
});

test('an SSH host gets no second agent when the state vanishes, there or here', async (context) => {
  const { machines, worker } = await sshHosts(context, 'one');
  const [host] = machines;
  const project = await Project.create({
    settings: { worker, workspace: { root: '~/work' }, pi: { command: PUPPET } },
    prompt: 'touch:pid hang',
  });
  const agentPid = () => Number(host.read('work/A-1/pid') ?? 0);
  async function expectSuccessorTo(pid) {
    await expect.poll(() => ![0, pid].includes(agentPid())).toBe(true);
    expect(isAlive(pid)).toBe(false);
  }
  const daemon = await project.start();
  await expect.poll(agentPid).toBeGreaterThan(0);
  const first = agentPid();
  rmSync(`${host.home}/.continuo/daemons`, { recursive: true, maxRetries: 5 });
  await expectSuccessorTo(first);

  const second = agentPid();
  await daemon.kill();
  rmSync(project.path('.continuo'), { recursive: true });
  await project.start();
  await expectSuccessorTo(second);
  await project.run('stop');
});

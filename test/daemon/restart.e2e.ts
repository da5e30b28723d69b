import { spawn } from 'node:child_process';
import { existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { issueFile, Project, PUPPET, replies } from '../support/project.ts';
import { isAlive } from '../support/system.ts';
import { DONE, expectFinished, expectResumed, go, jobFile, midToolCall, WAIT } from './restarts.ts';

describe('after SIGKILL of the daemon, the real Pi', () => {
  test('finishes its turn alone, and is not prompted again', async () => {
    const { project, daemon } = await midToolCall();
    await daemon.kill();
    go(project);
    await expect.poll(async () => project.read(await jobFile(project, 'stdout'))).toContain('agent_settled');
    await expectFinished(project, ['succeeded'], 220);
    expect(project.requests).toHaveLength(2);
  });

  test('has its dialog answered by the next daemon', async () => {
    const ask = "export default (pi) => pi.on('tool_result', async (_, { ui }) => void (await ui.input('Name?')));";
    const project = await Project.create({
      model: replies(WAIT, DONE),
      settings: { pi: { extension_paths: 'ask.js' } },
    });
    project.write({ 'ask.js': ask });
    const daemon = await project.start();
    await expect.poll(() => project.read('workspaces/A-1/pi.pid')).toMatch(/\d/);
    await daemon.kill();
    go(project);
    await expect.poll(async () => project.read(await jobFile(project, 'stdout'))).toContain('Name?');
    await expectFinished(project, ['succeeded'], 220);
  });

  test('that died too has its conversation resumed, and a stranger with its pid is left alone', async () => {
    const { project, daemon } = await midToolCall();
    await daemon.kill();
    await project.jobs.end((await project.jobs.list())[0], 'KILL');
    const stranger = spawn('sleep', ['600'], { detached: true, stdio: 'ignore' });
    onTestFinished(() => void stranger.kill());
    for (const name of ['exit', 'pid']) rmSync(project.path(await jobFile(project, name)));
    symlinkSync(String(stranger.pid), project.path(await jobFile(project, 'pid')));

    const second = await expectFinished(project, ['interrupted', 'succeeded'], 220);
    expectResumed(project);
    expect([(await second.get('A-1')).last_error, isAlive(stranger.pid)]).toEqual([null, true]);
    expect(project.summaries()[0].html_path).not.toBeNull();
  });

  test('ends by itself after the orphan timeout, but not while a daemon lives', async () => {
    const { project, daemon, pid } = await midToolCall({ agent: { orphan_timeout_ms: 3000 } });
    const lease = () => Number(project.read('.continuo/state/jobs/.lease').split(' ')[1]);
    await expect.poll(lease).toBeGreaterThan(6);
    expect(isAlive(pid)).toBe(true);
    await daemon.kill();
    await expect.poll(() => isAlive(pid)).toBe(false);
    await expectFinished(project, ['interrupted', 'succeeded']);
  });

  test('is ended by stop, with no daemon', async () => {
    const { project, daemon, pid } = await midToolCall();
    await daemon.kill();
    expect(await project.json('stop')).toMatchObject({ daemon_stopped: false, leftover_jobs_ended: 1 });
    expect(isAlive(pid)).toBe(false);
    await expectFinished(project, ['interrupted', 'succeeded']);
    expectResumed(project);
  });
});

describe('a shutdown', () => {
  test.each([
    ['SIGTERM', ({ daemon }) => daemon.kill('SIGTERM')],
    ['SIGINT', ({ daemon }) => daemon.kill('SIGINT')],
    ['stop', ({ project }) => project.run('stop')],
  ])('by %s ends the agent, and the next start resumes its conversation', async (_, stop) => {
    const running = await midToolCall();
    await stop(running);
    expect([await running.daemon.exited, isAlive(running.pid), await running.project.jobs.list()]).toEqual([
      0,
      false,
      [],
    ]);
    await expectFinished(running.project, ['interrupted', 'succeeded']);
    expectResumed(running.project);
  });

  test.each([
    ['stop --keep-agents', {}, ({ project }) => project.run('stop', '--keep-agents')],
    ['agent.on_shutdown: keep', { agent: { on_shutdown: 'keep' } }, ({ daemon }) => daemon.kill('SIGTERM')],
  ])('with %s leaves the agent working', async (_, settings, stop) => {
    const running = await midToolCall(settings);
    await stop(running);
    expect([await running.daemon.exited, isAlive(running.pid)]).toEqual([0, true]);
    go(running.project);
    await expectFinished(running.project, ['succeeded'], 220);
  });
});

describe('a daemon that is killed', () => {
  async function withPuppet({ settings = {}, prompt = 'tokens:7', env = () => ({}), files } = {}) {
    const project = await Project.create({ prompt, files, settings: { pi: { command: PUPPET }, ...settings } });
    Object.assign(project.env, { PUPPET_LOG: project.path('prompts') }, env(project));
    const prompts = () =>
      project
        .read('prompts')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    return { project, prompts, daemon: await project.start() };
  }

  test('in the handshake leaves the next one to take the replies', async () => {
    const { project, daemon, prompts } = await withPuppet({ env: (it) => ({ PUPPET_GATE: it.path('gate') }) });
    await expect.poll(async () => project.read(await jobFile(project, 'in/1'))).toContain('get_state');
    await daemon.kill();
    // The kill may come between saving the message and ringing its bell. Writing it again only rings.
    await project.jobs.write((await project.jobs.list())[0], 1, '');
    project.write({ gate: '' });
    await expect.poll(async () => project.read(await jobFile(project, 'stdout'))).toContain('handshake-0');
    await expectFinished(project, ['succeeded'], 7);
    expect(prompts()).toHaveLength(1);
  });

  test('halfway through a large prompt still delivers it whole, and once', async () => {
    const files = { 'issues/A-1.md': issueFile('First') + '世'.repeat(300_000) };
    const { project, daemon, prompts } = await withPuppet({
      files,
      prompt: 'tokens:7 {{ issue.description }}',
      env: (it) => ({ PUPPET_STALL: it.path('gate') }),
    });
    await expect.poll(async () => project.read(await jobFile(project, 'in/6'))?.length).toBeGreaterThan(300_000);
    await daemon.kill();
    const second = await project.start();
    await second.kill();
    project.write({ gate: '' });
    await expectFinished(project, ['succeeded'], 7);
    expect(prompts()).toMatchObject([{ length: 'tokens:7 Please do it.\n'.length + 300_000 }]);
  });

  test('in a hook waits for that same run of it', async () => {
    const hooks = {
      after_create: 'echo ran >> ../../runs; while [ ! -e ../../gate ]; do sleep 0.05; done; touch made',
    };
    const { project, daemon } = await withPuppet({ settings: { hooks } });
    await expect.poll(() => project.read('runs')).toBe('ran\n');
    await daemon.kill();
    project.write({ gate: '' });
    await expectFinished(project, ['succeeded'], 7);
    expect([project.read('runs'), project.read('workspaces/A-1/made')]).toEqual(['ran\n', '']);
  });

  test('along with after_create, and its database too, never takes the half-made folder as ready', async () => {
    const hooks = { after_create: 'if [ -e ../../gate ]; then touch made; else touch half; sleep 600; fi' };
    const { project, daemon } = await withPuppet({ settings: { hooks } });
    await expect.poll(() => project.read('workspaces/A-1/half')).toBe('');
    await daemon.kill();
    await project.run('stop');
    rmSync(project.path('.continuo'), { recursive: true });
    project.write({ gate: '' });
    await expectFinished(project, ['succeeded'], 7);
    expect(readdirSync(project.path('workspaces/A-1'))).toEqual(['made']);
  });

  test('counts an agent that failed by itself meanwhile as failed, tokens and all', async () => {
    const { project, daemon } = await withPuppet({ prompt: 'touch:here await:go tokens:7 exit:3' });
    await expect.poll(() => existsSync(project.path('workspaces/A-1/here'))).toBe(true);
    await daemon.kill();
    go(project);
    await expect.poll(async () => project.read(await jobFile(project, 'exit'))).toBe('3\n');
    const second = await project.start();
    await expect
      .poll(() => second.reasonOf('A-1'))
      .toMatchObject({ code: 'retry', message: expect.stringContaining('code 3') });
    expect((await second.get('state')).codex_totals.total_tokens).toBe(7);
  });
});

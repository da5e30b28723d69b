import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Fleet } from '../../src/hosts/fleet.ts';
import { commandFor } from '../../src/hosts/transport.ts';
import { cluster, sshHosts } from '../support/hosts.ts';
import { bash, issueFile, Project, replies } from '../support/project.ts';
import { cleanEnvironment, hasProgram, isAlive, need, scratch, sh, writeFiles } from '../support/system.ts';

const usage = { input: 100, output: 10 };
const WAIT = { ...bash('env > env; echo $PPID > pi.pid; while [ ! -e go ]; do echo .; sleep 0.2; done'), usage };
const SILENCE_MS = 5000;
const DONE = { text: 'Done.', usage };

/** The model is known to the hosts alone, so no agent could work on the daemon's own machine. */
async function projectOn(machines, { issues = ['A-1'], model = replies(WAIT, DONE), settings, env }) {
  const files = Object.fromEntries(issues.map((id) => [`issues/${id}.md`, issueFile('Some work')]));
  const workspace = { root: '~/work', ...settings.workspace };
  const project = await Project.create({ files, model, env, settings: { ...settings, workspace } });
  const models = '.pi/agent/models.json';
  for (const machine of machines) machine.write({ [models]: project.read('home', models) });
  project.write({ [`home/${models}`]: '{}' });
  return project;
}

async function agentOn(machine, identifier) {
  await expect.poll(() => machine.read(`work/${identifier}/pi.pid`)).toMatch(/\d/);
  return Number(machine.read(`work/${identifier}/pi.pid`));
}

const hostsOf = async (daemon) =>
  Object.fromEntries((await daemon.get('state')).hosts.map(({ name, status, issues }) => [name, [status, ...issues]]));

const promptsIn = (messages) => messages.filter(({ role }) => role === 'user').map(({ text }) => text.split(':')[0]);

test('work spreads over two SSH hosts, and a cut connection and a killed daemon cost no turn', async (context) => {
  const { machines, worker } = await sshHosts(context, 'one', 'two');
  const [one, two] = machines;
  const origin = scratch({ README: 'Tea' });
  sh(origin, 'git init -q -b main && git add . && git commit -qm Start');
  const read = { tool: { name: 'workspace_read_file', args: { path: 'README' } }, usage };
  const project = await projectOn(machines, {
    issues: ['A-1', 'A-2'],
    model: replies(WAIT, read, DONE),
    // A provider's key would have Pi choose that provider's model, so another of its variables stands for one.
    env: { OF_THE_SHELL: 'stays', NAMED: 'goes', GROQ_BASE_URL: 'unused', GH_TOKEN: 'dummy-forge-token' },
    settings: {
      worker,
      workspace: { checkout_kind: 'linked_worktree', clone_url: origin },
      hooks: { after_run: 'echo "$HOME $CONTINUO_ISSUE_IDENTIFIER$OF_THE_SHELL" > ~/hooked' },
      agent: { env: ['NAMED'], tool_timeout_ms: SILENCE_MS },
      tools: { enabled: true },
    },
  });
  const first = await project.start();
  await expect.poll(() => hostsOf(first)).toEqual({ one: ['up', expect.any(String)], two: ['up', expect.any(String)] });
  const {
    one: [, here],
    two: [, there],
  } = await hostsOf(first);
  const pids = [await agentOn(one, here), await agentOn(two, there)];
  const variables = one.read(`work/${here}/env`).split('\n');
  expect(variables).toEqual(expect.arrayContaining([`HOME=${one.home}`, 'NAMED=goes', 'GROQ_BASE_URL=unused']));
  expect(variables.join()).not.toMatch(/OF_THE_SHELL|dummy-forge-token/);
  expect([one.cable.connections(), (await first.get(`issues/${here}/diff`)).diff]).toEqual([
    1,
    expect.stringContaining('+++ b/pi.pid'),
  ]);

  one.cable.cut();
  await expect.poll(() => first.reasonOf(here)).toMatchObject({ code: 'host_unreachable', needs_person: false });
  expect((await project.run('why', here)).stdout).toContain('Its host, one, cannot be reached');
  // The turn goes on unwatched, as far as its call of one of the daemon's tools.
  one.write({ [`work/${here}/go`]: '' });
  await expect.poll(() => project.requests.length).toBe(3);
  const { since } = await first.reasonOf(here);
  await expect.poll(() => Date.now() - Date.parse(since)).toBeGreaterThan(SILENCE_MS);
  one.cable.mend();
  await expect.poll(() => project.stateOf(here)).toBe('In Review');

  await first.kill();
  const second = await project.start();
  await expect.poll(() => hostsOf(second)).toEqual({ one: ['up'], two: ['up', there] });
  two.write({ [`work/${there}/go`]: '' });
  await expect.poll(() => project.stateOf(there)).toBe('In Review');

  expect(project.requests.map(promptsIn).sort()).toEqual([...'111222'].map((number) => [`Work on A-${number}`]));
  expect(project.requests.at(-1).at(-1).text).toContain('Tea');
  expect((await second.get('state')).codex_totals.total_tokens).toBe(660);
  expect([one.read('hooked'), two.read('hooked')]).toEqual([`${one.home} ${here}\n`, `${two.home} ${there}\n`]);
  expect(project.summaries().map(({ status }) => status)).toEqual(['succeeded', 'succeeded']);
  for (const { folder, html_path: page } of project.summaries()) {
    expect(page).toBe(project.path(folder, 'session.html'));
    expect(project.read(folder, 'proof/summary.json')).toContain('Done.');
    expect(readdirSync(project.path(folder)).filter((name) => name.endsWith('.jsonl'))).toHaveLength(2);
  }
  expect([pids.map(isAlive), await one.jobs(), await two.jobs()]).toEqual([[false, false], [], []]);
  expect(existsSync(project.path('home/work'))).toBe(false);

  await second.kill();
  project.move(here, 'Done');
  await project.start();
  await expect.poll(() => one.list('work')).toEqual(['.continuo']);
  expect(one.list('work/.continuo/rescued')).toHaveLength(1);
});

test('an issue leaves a host that stays down only once its agent there has ended', async (context) => {
  const { machines, worker } = await sshHosts(context, 'one', 'two');
  const [one, two] = machines;
  two.cable.cut();
  const agent = { orphan_timeout_ms: 3000 };
  const project = await projectOn(machines, { settings: { worker, agent } });
  const daemon = await project.start();
  const pid = await agentOn(one, 'A-1');
  two.cable.mend();
  one.cable.cut();

  await expect.poll(() => two.list('work')).toContain('A-1');
  expect([isAlive(pid), await hostsOf(daemon)]).toEqual([false, { one: ['lost'], two: ['up', 'A-1'] }]);
  await agentOn(two, 'A-1');
  two.write({ 'work/A-1/go': '' });
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(project.summaries().map(({ status }) => status)).toEqual(['interrupted', 'succeeded']);

  expect(await one.jobs()).toHaveLength(1);
  one.cable.mend();
  await daemon.kill();
  const next = await project.start();
  await expect.poll(() => hostsOf(next)).toEqual({ one: ['up'], two: ['up'] });
  expect([await one.jobs(), one.list('work')]).toEqual([[], ['.continuo', 'A-1']]);
});

test('a connection that falls silent is given up, and what was asked through it is asked through the next', async (context) => {
  const {
    machines: [one],
    worker,
  } = await sshHosts(context, 'one');
  const fleet = new Fleet(scratch(), { portable: (env) => env });
  onTestFinished(() => fleet.close());
  const connect = () =>
    fleet.connect('one', commandFor('one', worker), cleanEnvironment(one.home), AbortSignal.timeout(60_000));
  const { files, link } = await connect();
  one.cable.jam();
  const written = files.write(join(one.home, 'note'), 'Tea');
  for (let second = 0; second <= 20; second++) fleet.beat();
  await expect(link.hold()).rejects.toThrow('not answered for 20 seconds');
  await connect();
  await written;
  expect(one.read('note')).toBe('Tea');
});

test('a variable that is read-only where sh is bash, as UID is, keeps nothing from starting', async (context) => {
  need(context, 'bash', hasProgram('bash'));
  const fleet = new Fleet(scratch(), { portable: (env) => env });
  onTestFinished(() => fleet.close());
  const host = await fleet.connect(
    'one',
    ['bash', '--posix'],
    cleanEnvironment(scratch()),
    AbortSignal.timeout(60_000),
  );
  const env = { DRINK: 'tea', UID: '1234' };
  expect(await host.run('printenv', ['DRINK'], { env, timeoutMs: 60_000 })).toEqual({
    code: 0,
    stdout: 'tea',
    stderr: '',
  });
});

test('continuo stop reaches remote agents with no daemon, or says that it cannot, and the conversation resumes', async (context) => {
  const { machines, worker } = await sshHosts(context, 'one');
  const [one] = machines;
  const project = await projectOn(machines, { settings: { worker } });
  const daemon = await project.start();
  const pid = await agentOn(one, 'A-1');
  await daemon.kill();

  one.cable.cut();
  expect([(await project.run('stop')).stdout, isAlive(pid)]).toEqual([
    expect.stringContaining('one cannot be reached'),
    true,
  ]);
  one.cable.mend();
  expect([await project.json('stop'), isAlive(pid)]).toMatchObject([
    { leftover_jobs_ended: 1, unreachable_hosts: [] },
    false,
  ]);

  expect((await project.run('--once')).code).toBe(0);
  expect(project.summaries().map(({ status }) => status)).toEqual(['interrupted', 'succeeded']);
  expect(promptsIn(project.requests.at(-1))).toEqual(['Work on A-1', 'Continue with A-1']);
});

test('continuo check tests each host, and trusts none whose key is unknown', async (context) => {
  const { machines, worker, folder } = await sshHosts(context, 'one', 'two');
  machines[1].write({ 'bin/pi': '#!/bin/sh\necho broken >&2; exit 1' });
  const project = await projectOn(machines, {
    settings: { agent: { ssh_hosts: ['one', 'two'] }, worker: { ssh_config: worker.ssh_config } },
  });
  async function check() {
    const { findings } = JSON.parse((await project.run('check', '--json')).stdout);
    return findings
      .filter(({ subject }) => subject.startsWith('host'))
      .map((it) => `${it.status} ${it.subject}: ${it.message}`);
  }
  expect(await check()).toEqual([
    `ok host one: workspace: plain folders in ${join(machines[0].home, 'work')}`,
    expect.stringMatching(/^ok host one: agent pi: Pi \d/),
    expect.stringMatching(/^ok host two: workspace/),
    'error host two: agent pi: On two: pi.command does not run: broken',
  ]);

  writeFiles(folder, { known_hosts: '' });
  expect(await check()).toEqual(
    Array(2).fill(expect.stringMatching(/^error host .*Host key verification failed.*Connect once/)),
  );
});

test('ready pods are hosts, and work waits while there is none', async () => {
  const { worker, env, setPod } = cluster();
  const pod = setPod('worker-0', { ready: false });
  setPod('database-0', { app: 'database' });
  const project = await projectOn([pod], { env, model: replies(bash('echo tea > menu'), DONE), settings: { worker } });
  const daemon = await project.start();
  await expect
    .poll(() => daemon.reasonOf('A-1'))
    .toMatchObject({ message: 'No host can be reached. No pod is ready.' });

  setPod('worker-0');
  // An edit has the pods listed at once.
  project.setWorkflow({ worker, workspace: { root: 'work' } });
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect([pod.read('work/A-1/menu'), await hostsOf(daemon)]).toEqual(['tea\n', { 'pod/worker-0': ['up'] }]);
});

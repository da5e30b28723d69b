import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { shellWord } from '../machines/domain/wording.ts';
import { LocalJobs } from '../src/hosts/local-jobs.ts';
import { serveLinear } from './linear.js';
import { cpuOf, descriptorsOf, peakMbOf, residentMbOf } from './process.js';

const AGENT = fileURLToPath(new URL('./agent.bash', import.meta.url));
const PATIENCE_MS = 120_000;
const PROMPT = 'Resolve {{ issue.identifier }}: {{ issue.title }}\n\n{{ issue.description }}';

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** An environment with nothing of this machine's but the way to its programs. */
export const environmentIn = (home) => ({
  PATH: `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`,
  HOME: home,
  TMPDIR: home,
});

/** A scratch project and a loopback Linear, and one daemon at a time that is seen only from outside. */
export class Stage {
  #command;
  #home;
  #gate;
  #daemon;

  /** `subject` is `{ command, home }`, and `settings` are sections that are added to a workflow in Symphony's dialect. */
  static async open(subject, { agents, issues = agents, protocol = 'codex', act, settings = {} }) {
    const stage = new Stage(subject, await serveLinear(), await freePort());
    const { linear } = stage;
    const command = ['exec', 'bash', AGENT, stage.folder, protocol, act].map(shellWord).join(' ');
    const workflow = {
      tracker: { ...linear.settings, project_slug: linear.project.slugId },
      workspace: { root: stage.path('workspaces') },
      agent: { max_concurrent_agents: agents },
      [protocol]: { command },
      ...settings,
    };
    fs.writeFileSync(stage.path('WORKFLOW.md'), `---\n${stringify(workflow)}---\n${PROMPT}\n`);
    linear.file(issues);
    return stage;
  }

  constructor({ command, home }, linear, port) {
    this.#command = command;
    this.#home = home;
    this.linear = linear;
    this.port = port;
    this.folder = fs.mkdtempSync(join(home, 'stage-'));
    for (const name of ['prompts', 'answers']) fs.writeFileSync(this.path(name), '');
    execFileSync('mkfifo', [this.path('gate'), this.path('silence')]);
    this.#gate = fs.openSync(this.path('gate'), 'r+');
  }

  path(...parts) {
    return join(this.folder, ...parts);
  }

  get cpu() {
    return cpuOf(this.#daemon.pid);
  }

  get residentMb() {
    return residentMbOf(this.#daemon.pid);
  }

  get peakMb() {
    return peakMbOf(this.#daemon.pid);
  }

  get descriptors() {
    return descriptorsOf(this.#daemon.pid);
  }

  start() {
    const log = fs.openSync(this.path('log'), 'a');
    this.#daemon = spawn('/bin/sh', ['-c', `exec ${this.#command} WORKFLOW.md --port ${this.port}`], {
      cwd: this.folder,
      env: environmentIn(this.#home),
      stdio: ['ignore', log, log],
      detached: true,
    });
    fs.closeSync(log);
  }

  /** Resolves once the daemon has exited. */
  async signal(name) {
    if (this.#isRunning && this.#daemon.kill(name)) await once(this.#daemon, 'exit');
  }

  /** Lets this many agents begin their act. */
  release(agents) {
    fs.writeSync(this.#gate, '\n'.repeat(agents));
  }

  /** The lines of `prompts` or `answers`. */
  lines(name) {
    return fs.readFileSync(this.path(name), 'utf8').split('\n').slice(0, -1);
  }

  async until(what, isSo, everyMs) {
    const deadline = performance.now() + PATIENCE_MS;
    while (!(await isSo())) {
      if (this.#isRunning && performance.now() < deadline) await sleep(everyMs);
      else {
        const fate = this.#isRunning ? 'ran out of time' : 'exited';
        throw new Error(
          `The daemon ${fate} before ${what}:\n${fs.readFileSync(this.path('log'), 'utf8').slice(-2000)}`,
        );
      }
    }
  }

  untilThereAre(count, name) {
    return this.until(`${count} ${name} were noted`, () => this.lines(name).length >= count, 5 + count / 20);
  }

  /** How long `/api/v1/state` takes, to its last byte. */
  async timeState() {
    const began = performance.now();
    const response = await fetch(`http://127.0.0.1:${this.port}/api/v1/state`);
    if (!response.ok) throw new Error(`/api/v1/state answered ${response.status}`);
    await response.arrayBuffer();
    return performance.now() - began;
  }

  /** Kills the daemon's process group, which holds a peer's agents. Continuo's are left for `close`. */
  async abandon() {
    if (!this.#isRunning) return;
    process.kill(-this.#daemon.pid, 'SIGKILL');
    await once(this.#daemon, 'exit');
  }

  async close() {
    await this.abandon();
    const jobs = new LocalJobs(this.path('.continuo/state/jobs'));
    await Promise.all((await jobs.list()).map((name) => jobs.end(name, 'KILL')));
    fs.closeSync(this.#gate);
    await this.linear.close();
    fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  get #isRunning() {
    return this.#daemon?.exitCode === null && this.#daemon.signalCode === null;
  }
}

import { createHash } from 'node:crypto';
import { addAbortListener } from 'node:events';
import { readFile } from 'node:fs/promises';
import { basename, posix } from 'node:path';
import type { Environment } from '../settings/environment.ts';
import { type Command, quoted, words } from './channel.ts';
import type { Files, Host, RunOptions, RunResult } from './host.ts';
import { Link } from './link.ts';
import { remoteFiles } from './remote-files.ts';
import { RemoteJobs } from './remote-jobs.ts';

export interface RemoteOptions {
  name: string;
  /** The daemon's own folder there, from the home folder. */
  folder: string;
  /** A folder on this machine, for the copies of jobs' output. */
  mirrors: string;
  /** Leaves out of an environment what belongs to the daemon's machine. */
  portable(env: Environment): Environment;
  /** Called when a request has to wait for a connection. */
  onWait?(): void;
}

const KILLED = 137;
const CHUNK_BYTES = 4 * 1024 * 1024;
const STOPPED: RunResult = { code: null, stdout: '', stderr: 'It was stopped.' };

/** A machine that is reached through `ssh` or `kubectl exec`. What runs there has that machine's variables, and then ours. */
export class RemoteHost implements Host {
  readonly name: string;
  readonly link: Link;
  readonly jobs: RemoteJobs;
  readonly files: Files;
  /** Known from the first connection on. */
  home = '/';
  readonly #options: RemoteOptions;

  constructor(options: RemoteOptions) {
    this.#options = options;
    this.name = options.name;
    this.link = new Link(options.name, options.folder, options.onWait);
    this.jobs = new RemoteJobs(this.link, options.mirrors, (cwd, env) => this.#entering(cwd, env));
    this.files = remoteFiles(this.link);
  }

  /** Holds a folder for each attempt, as the state directory does. */
  get attempts(): string {
    return posix.join(this.home, this.#options.folder, 'attempts');
  }

  async connect(command: Command, env: Environment, signal: AbortSignal): Promise<void> {
    this.home = await this.link.connect(command, env, signal);
  }

  environment(env: Environment): Environment {
    return { HOME: this.home, ...this.#options.portable(env) };
  }

  async run(program: string, args: string[], { cwd, env, timeoutMs, signal }: RunOptions): Promise<RunResult> {
    const script = `${this.#entering(cwd ?? '.', env)}\n${words('run', timeoutMs / 1000, program, ...args)}`;
    const stopped = Promise.withResolvers<null>();
    const listener = signal && addAbortListener(signal, () => stopped.resolve(null));
    const reply = await Promise.race([this.link.ask(script), stopped.promise]).finally(() =>
      listener?.[Symbol.dispose](),
    );
    if (!reply) return STOPPED;
    const { code, stdout, stderr } = reply;
    return { code: code === KILLED ? null : code, stdout: stdout.toString().replace(/\r?\n$/, ''), stderr };
  }

  /** Named for its content, so that an upgrade changes nothing under an agent that is running. */
  async provide(path: string): Promise<string> {
    const content = await readFile(path, 'utf8');
    const digest = createHash('sha256').update(content).digest('hex').slice(0, 16);
    const copy = posix.join(this.home, this.#options.folder, 'files', digest, basename(path));
    if (await this.files.kindOf(copy)) return copy;
    await this.files.makeDirectory(posix.dirname(copy));
    await this.files.create(copy, content);
    return copy;
  }

  /** A file's bytes, or null if it is no plain file. Refuses one over the limit. */
  async download(path: string, maxBytes: number): Promise<Buffer | null> {
    if ((await this.files.kindOf(path)) !== 'file') return null;
    const chunks: Buffer[] = [];
    for (let offset = 0; offset === chunks.length * CHUNK_BYTES; ) {
      const chunk = await this.link.output(words('slice', path, offset, CHUNK_BYTES));
      chunks.push(chunk);
      offset += chunk.length;
      if (offset > maxBytes) throw new Error(`${path} on ${this.name} is larger than ${maxBytes} bytes.`);
    }
    return Buffer.concat(chunks);
  }

  #entering(cwd: string, env: Environment): string {
    // Without `command`, a shell exits at a variable that it holds read-only, as bash does the UID of many a `.env`.
    const exports = Object.entries(this.#options.portable(env)).flatMap(([name, value]) =>
      value !== undefined && /^[A-Za-z_]\w*$/.test(name)
        ? `command export ${name}=${quoted(value)} 2>/dev/null || :`
        : [],
    );
    return ['enter() {', `cd ${quoted(cwd)} || return`, ...exports, '}'].join('\n');
  }
}

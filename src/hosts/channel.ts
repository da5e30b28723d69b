import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Environment } from '../settings/environment.ts';

/** A program that starts `sh` on another machine, and joins its own stdin and stdout to that one's. */
export type Command = [program: string, ...args: string[]];

export interface Reply {
  /** Null if its diagnostics were too long to hold one. */
  code: number | null;
  stdout: Buffer;
  stderr: string;
}

/** The channel has closed. What was asked through it may or may not have been done. */
export class Disconnected extends Error {}

export const FRAME_BYTES = 16 * 1024 * 1024;
const MAX_UNREAD_CHARS = FRAME_BYTES * 2;
const COMPLAINT_CHARS = 500;
const READY = '\ncontinuo ready';

export const quoted = (text: string): string => `'${text.replaceAll('\0', '').replaceAll("'", "'\\''")}'`;

export const words = (...all: (string | number)[]): string => all.map((word) => quoted(String(word))).join(' ');

/** A command that prints this text. `printf` is built into the shell, so the text is in no process's arguments. */
export const printing = (text: string): string =>
  `{ ${text
    .split('\0')
    .map((part) => `printf %s ${quoted(part)}`)
    .join("; printf '\\000'; ")}; }`;

/** One connection to a host, which carries any number of requests at once. `session.sh` is its other end. */
export class Channel {
  /** Resolves, with the reason, when the channel has closed. */
  readonly closed: Promise<Disconnected>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #closing = Promise.withResolvers<Disconnected>();
  readonly #pending = new Map<number, PromiseWithResolvers<Reply> & { out?: Buffer; err?: Buffer }>();
  #reason: Disconnected | null = null;
  #isReady = false;
  #unread = '';
  #requests = 0;
  /** How many chunks have come from the host. */
  heard = 0;

  /** `folder` is the daemon's own on that host, from the home folder there. */
  constructor([program, ...args]: Command, env: Environment, folder: string) {
    this.closed = this.#closing.promise;
    // Detached, so that a Ctrl-C leaves the daemon the connection through which it stops its agents.
    this.#child = spawn(program, args, { env, detached: true });
    let complaint = '';
    this.#child.stderr.setEncoding('utf8').on('data', (text: string) => {
      complaint = (complaint + text).slice(-COMPLAINT_CHARS);
    });
    this.#child.stdout.setEncoding('latin1').on('data', (text: string) => this.#take(text));
    // A write fails only when the program has ended, and that has a better reason to give.
    this.#child.stdin.on('error', () => {});
    this.#child.on('error', (error: NodeJS.ErrnoException) =>
      this.close(error.code === 'ENOENT' ? `${program} is not installed, or not on the PATH.` : error.message),
    );
    this.#child.on('close', () => this.close(complaint.replaceAll(/\s+/g, ' ').trim() || 'The connection closed.'));
    const session = readFileSync(new URL('./session.sh', import.meta.url), 'utf8');
    this.#child.stdin.write(`own=${quoted(folder)} frame_bytes=${FRAME_BYTES}\n${session}`);
  }

  ask(script: string): Promise<Reply> {
    if (this.#reason) return Promise.reject(this.#reason);
    const answer = Promise.withResolvers<Reply>();
    this.#pending.set(++this.#requests, answer);
    this.#child.stdin.write(`request() {\n${script}\n}\n(serve ${this.#requests} &)\n`);
    return answer.promise;
  }

  close(reason: string): void {
    if (this.#reason) return;
    this.#reason = new Disconnected(reason);
    for (const stream of [this.#child.stdin, this.#child.stdout, this.#child.stderr]) stream.destroy();
    this.#child.kill();
    this.#child.unref();
    this.#closing.resolve(this.#reason);
    for (const { reject } of this.#pending.values()) reject(this.#reason);
    this.#pending.clear();
  }

  #take(text: string): void {
    this.heard += 1;
    const [first, ...more] = text.split('.');
    this.#unread += first;
    for (const next of more) {
      if (this.#isReady) this.#settle(this.#unread);
      else this.#isReady = this.#unread.endsWith(READY);
      this.#unread = next;
    }
    if (this.#unread.length > MAX_UNREAD_CHARS) this.close('It sent more than any answer can hold.');
  }

  #settle(frame: string): void {
    const [head = '', number, stream] = /^\s*(\d+) (out|err) /.exec(frame) ?? [];
    const request = this.#pending.get(Number(number));
    if (!request) {
      this.close('It sent something that is no answer. Does a login script there print in the background?');
      return;
    }
    request[stream as 'out' | 'err'] = Buffer.from(frame.slice(head.length), 'base64');
    if (!request.out || !request.err) return;
    this.#pending.delete(Number(number));
    const said = request.err.toString();
    const end = said.lastIndexOf('\n');
    const code = request.err.length < FRAME_BYTES ? Number(said.slice(end + 1)) : null;
    request.resolve({ code, stdout: request.out, stderr: said.slice(0, end).trim() });
  }
}

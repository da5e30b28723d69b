import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

/** How to reach the daemon that holds a state directory. */
export interface DaemonCard {
  pid: number;
  workflow: string;
  started_at: string;
  url: string | null;
}

export const defaultStateDir = (workflowPath: string): string =>
  join(dirname(resolve(workflowPath)), '.continuo', 'state');

/** The real path, or what it would be if it existed. */
const realPathOf = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(realPathOf(dirname(path)), basename(path));

/** Where everything in a state directory is. */
export class StateDir {
  readonly path: string;

  constructor(path: string) {
    // Running processes are known by the path of their job's folder, so it must be spelled one way.
    this.path = realPathOf(resolve(path));
  }

  static create(path: string): StateDir {
    for (const folder of ['jobs', 'attempts']) mkdirSync(join(path, folder), { recursive: true, mode: 0o700 });
    if (!existsSync(join(path, '.gitignore'))) writeFileSync(join(path, '.gitignore'), '*\n');
    return new StateDir(path);
  }

  get database(): string {
    return join(this.path, 'continuo.db');
  }

  get lock(): string {
    return join(this.path, 'lock');
  }

  get cardFile(): string {
    return join(this.path, 'daemon.json');
  }

  get tokenFile(): string {
    return join(this.path, 'token');
  }

  get jobs(): string {
    return join(this.path, 'jobs');
  }

  get hosts(): string {
    return join(this.path, 'hosts');
  }

  attempt(id: string): string {
    return join(this.path, 'attempts', id);
  }

  readCard(): DaemonCard | null {
    try {
      return JSON.parse(readFileSync(this.cardFile, 'utf8'));
    } catch {
      return null;
    }
  }

  writeCard(card: DaemonCard): void {
    writeFileSync(join(this.path, 'daemon.json.new'), `${JSON.stringify(card)}\n`);
    renameSync(join(this.path, 'daemon.json.new'), this.cardFile);
  }

  removeCard(): void {
    rmSync(this.cardFile, { force: true });
  }

  /** The port that the last daemon picked, or 0. */
  lastPort(): number {
    const path = join(this.path, 'port');
    const port = existsSync(path) ? Number(readFileSync(path, 'utf8')) : 0;
    return Number.isInteger(port) && port > 0 && port < 65_536 ? port : 0;
  }

  keepPort(port: number): void {
    if (port !== this.lastPort()) writeFileSync(join(this.path, 'port'), `${port}\n`);
  }

  /** Empty if there is none. */
  readToken(): string {
    return existsSync(this.tokenFile) ? readFileSync(this.tokenFile, 'utf8').trim() : '';
  }

  writeToken(token: string): void {
    writeFileSync(this.tokenFile, `${token}\n`, { mode: 0o600 });
  }

  /** The token that steering needs. It is made on first use. */
  token(): string {
    if (!this.readToken()) this.writeToken(randomBytes(32).toString('base64url'));
    return this.readToken();
  }
}

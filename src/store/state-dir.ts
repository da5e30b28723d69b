import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** How to reach the daemon that holds a state directory. */
export interface DaemonCard {
  pid: number;
  workflow: string;
  started_at: string;
  url: string | null;
}

export const defaultStateDir = (workflowPath: string): string =>
  join(dirname(resolve(workflowPath)), '.continuo', 'state');

/** Where everything in a state directory is. */
export class StateDir {
  readonly path: string;

  constructor(path: string) {
    // Running processes are known by the path of their job's folder, so it must be spelled one way.
    this.path = existsSync(path) ? realpathSync(path) : resolve(path);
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
      return JSON.parse(readFileSync(join(this.path, 'daemon.json'), 'utf8'));
    } catch {
      return null;
    }
  }

  writeCard(card: DaemonCard): void {
    writeFileSync(join(this.path, 'daemon.json.new'), `${JSON.stringify(card)}\n`);
    renameSync(join(this.path, 'daemon.json.new'), join(this.path, 'daemon.json'));
  }

  removeCard(): void {
    rmSync(join(this.path, 'daemon.json'), { force: true });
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

  /** The token that steering needs. It is made on first use. */
  token(): string {
    const path = join(this.path, 'token');
    const saved = existsSync(path) ? readFileSync(path, 'utf8').trim() : '';
    if (saved) return saved;
    const token = randomBytes(32).toString('base64url');
    writeFileSync(path, `${token}\n`, { mode: 0o600 });
    return token;
  }
}

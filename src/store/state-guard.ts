import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { StateDir } from './state-dir.ts';

const identityOf = (path: string): bigint | undefined => {
  try {
    return statSync(path, { bigint: true }).ino;
  } catch {
    return undefined;
  }
};

/** Knows the files that a running daemon depends on, and so can tell when one is deleted, moved or replaced. */
export class StateGuard {
  readonly #dir: StateDir;
  readonly #identities: Map<string, bigint | undefined>;

  constructor(dir: StateDir) {
    this.#dir = dir;
    const paths = [dir.lock, dir.database, `${dir.database}-wal`, dir.jobs, dir.attempt('')];
    this.#identities = new Map(paths.map((path) => [path, identityOf(path)]));
  }

  /** The names of those that are no longer what they were. */
  losses(): string[] {
    const replaced = [...this.#identities].filter(([path, known]) => known !== undefined && identityOf(path) !== known);
    const missing = [this.#dir.cardFile, this.#dir.tokenFile].filter((path) => !existsSync(path));
    return [...replaced.map(([path]) => path), ...missing].map((path) => basename(path));
  }
}

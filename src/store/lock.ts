import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import type { StateDir } from './state-dir.ts';

export interface Lock {
  /** Takes the lock in the state directory again, after its file was lost. */
  renew(): void;
  release(): void;
}

/** SQLite's own lock on an empty file: the kernel drops it when the process dies, and children do not inherit it. */
function lockFile(path: string, waitMs: number): Sqlite.Database | null {
  const db = new Sqlite(path, { timeout: waitMs });
  try {
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
    return db;
  } catch (error) {
    db.close();
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return null;
    throw error;
  }
}

/**
 * A second lock, named for the state directory and outside it, which holds when that is deleted. No variable says
 * where, since a shell and a service must agree. Null if the user has no private folder there.
 */
function outerLockOf(dir: StateDir): string | null {
  const uid = process.getuid?.();
  const folder = `/tmp/continuo-locks-${uid}`;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = lstatSync(folder);
    if (!stats.isDirectory() || stats.uid !== uid || stats.mode & 0o077) return null;
  } catch {
    return null;
  }
  return join(folder, createHash('sha256').update(dir.path).digest('hex').slice(0, 32));
}

/** A lock, unlike a pid in a file, is never stale. */
export const isLocked = (dir: StateDir): boolean =>
  [dir.lock, outerLockOf(dir)].some((path) => path !== null && existsSync(path) && !lockFile(path, 0)?.close());

/** Takes the state directory's locks, or returns null if another process has either. The directory need not exist. */
export function tryLock(dir: StateDir, waitMs: number): Lock | null {
  const outerPath = outerLockOf(dir);
  if (outerPath && existsSync(outerPath) && !lockFile(outerPath, waitMs)?.close()) return null;
  // Opened afresh, since the holder that was waited for deletes the file as it leaves.
  const outer = outerPath ? lockFile(outerPath, waitMs) : undefined;
  if (outer === null) return null;
  let inner = existsSync(dir.path) ? lockFile(dir.lock, waitMs) : undefined;
  const release = (): void => {
    inner?.close();
    if (outerPath) rmSync(outerPath, { force: true });
    outer?.close();
  };
  if (inner === null) {
    release();
    return null;
  }
  return {
    renew() {
      inner?.close();
      inner = lockFile(dir.lock, DAEMON_WAIT_MS);
      if (!inner) throw takenError(dir);
    },
    release,
  };
}

/** A command that is only looking holds the lock for a moment, so a daemon waits this long for it. */
const DAEMON_WAIT_MS = 500;

function takenError(dir: StateDir): Error {
  const card = dir.readCard();
  const holder = card ? ` (pid ${card.pid}, since ${card.started_at}, for ${card.workflow})` : '';
  return new Error(
    `Another daemon${holder} is using ${dir.path}. End it with "continuo stop", or give this one its own --state-dir.`,
  );
}

export function lockForDaemon(dir: StateDir): Lock {
  const lock = tryLock(dir, DAEMON_WAIT_MS);
  if (!lock) throw takenError(dir);
  return lock;
}

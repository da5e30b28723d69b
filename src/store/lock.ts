import Sqlite from 'better-sqlite3';
import type { StateDir } from './state-dir.ts';

export interface Lock {
  release(): void;
}

/**
 * Takes the state directory's lock, or returns null if another process has it. It is SQLite's own
 * lock on an empty file: the kernel drops it when the process dies, and children do not inherit it.
 */
export function tryLock(dir: StateDir, waitMs: number): Lock | null {
  const db = new Sqlite(dir.lock, { timeout: waitMs });
  try {
    db.pragma('journal_mode = MEMORY');
    db.exec('BEGIN EXCLUSIVE');
    return { release: () => db.close() };
  } catch (error) {
    db.close();
    if ((error as { code?: string }).code === 'SQLITE_BUSY') return null;
    throw error;
  }
}

/** A command that is only looking holds the lock for a moment, so a daemon waits this long for it. */
const DAEMON_WAIT_MS = 500;

export function lockForDaemon(dir: StateDir): Lock {
  const lock = tryLock(dir, DAEMON_WAIT_MS);
  if (lock) return lock;
  const card = dir.readCard();
  const holder = card ? ` (pid ${card.pid}, since ${card.started_at}, for ${card.workflow})` : '';
  throw new Error(
    `Another daemon${holder} is using ${dir.path}. End it with "continuo stop", or give this one its own --state-dir.`,
  );
}

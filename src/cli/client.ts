import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { tryLock } from '../store/lock.ts';
import { defaultStateDir, StateDir } from '../store/state-dir.ts';

export interface RemoteOptions {
  workflow: string;
  stateDir?: string;
  json?: boolean;
}

const REQUEST_TIMEOUT_MS = 45_000;
/** A daemon that holds the lock but does not answer is starting or stopping. */
const STARTING_TRIES = 30;

export const stateDirOf = ({ workflow, stateDir }: RemoteOptions): StateDir =>
  new StateDir(stateDir ?? defaultStateDir(workflow));

/** The lock, unlike a pid in a file, is never stale. */
export function isDaemonRunning(dir: StateDir): boolean {
  if (!existsSync(dir.lock)) return false;
  const lock = tryLock(dir, 0);
  lock?.release();
  return lock === null;
}

export class DaemonUnreachable extends Error {}

/** Calls the API of the daemon that holds this state directory. */
export async function ask<Answer>(
  dir: StateDir,
  method: 'GET' | 'POST',
  route: string,
  tries = STARTING_TRIES,
): Promise<Answer> {
  if (!isDaemonRunning(dir)) {
    throw new DaemonUnreachable(
      `No daemon is running on ${dir.path}. Start one with "continuo", or name its --workflow or --state-dir.`,
    );
  }
  const url = dir.readCard()?.url;
  const request = {
    method,
    headers: { authorization: `Bearer ${dir.token()}` },
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  };
  const response = url ? await fetch(`${url}/api/v1/${route}`, request).catch(() => null) : null;
  if (!response) {
    if (tries <= 1 || request.signal.aborted)
      throw new DaemonUnreachable(`The daemon (pid ${dir.readCard()?.pid}) does not answer. It may be stopping.`);
    await setTimeout(100);
    return ask(dir, method, route, tries - 1);
  }
  const body = (await response.json()) as Answer & { error?: { message: string } };
  if (!response.ok) throw new Error(body.error?.message ?? `The daemon answered ${response.status}.`);
  return body;
}

export const issueRoute = (identifier: string): string => `issues/${encodeURIComponent(identifier)}`;

import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import type { IssueSummary } from '../../machines/domain/issue.ts';
import type { Steering } from '../../machines/messages.ts';
import { statements } from './database.ts';
import { History } from './history.ts';
import type { StateDir } from './state-dir.ts';

// With --once there is usually no daemon to tell, so a command is left for the next one.

/** With no issue, it lifts the holds on agents. */
export interface LeftRequest {
  command: Steering;
  issueId: string | null;
}

const fileOf = (dir: StateDir): string => join(dir.path, 'requests.jsonl');

export function knownIssue(dir: StateDir, identifier: string): IssueSummary | undefined {
  const db = new Sqlite(dir.database, { readonly: true });
  try {
    return new History(statements(db)).issueNamed(identifier)?.issue;
  } finally {
    db.close();
  }
}

export function leaveRequest(dir: StateDir, request: LeftRequest): void {
  appendFileSync(fileOf(dir), `${JSON.stringify(request)}\n`, { mode: 0o600 });
}

/** A full disk may have cut a line short. */
function requestIn(line: string): LeftRequest[] {
  try {
    return [JSON.parse(line)];
  } catch {
    return [];
  }
}

/** Hands them all over at once, and forgets them when all are carried out. Each is safe to repeat. */
export async function takeRequests(dir: StateDir, carryOut: (request: LeftRequest) => Promise<void>): Promise<void> {
  if (!existsSync(fileOf(dir))) return;
  await Promise.all(readFileSync(fileOf(dir), 'utf8').split('\n').flatMap(requestIn).map(carryOut));
  rmSync(fileOf(dir));
}

import type { Transition } from '../runtime/changes.ts';
import type { Sql } from './database.ts';

export interface JournalEntry {
  seq: number;
  at: number;
  actor: string;
  machine: string;
  /** The identifier of the issue that the actor works for. */
  issue: string | null;
  event: string;
  from: string | null;
  to: string;
}

/** Whatever the retention in days, the journal is cut back to this many rows. */
const MAX_ROWS = 500_000;

const COLUMNS = 'seq, at, actor, machine, issue, event, from_state AS "from", to_state AS "to"';

/** Every committed change of state, in order. A number is never used twice. */
export class Journal {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  append({ at, actor, machine, issue: name, event, from, to }: Transition): JournalEntry {
    const issue = name?.identifier ?? null;
    const { lastInsertRowid } = this.#sql('INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)').run(
      at,
      actor,
      machine,
      issue,
      event,
      from,
      to,
    );
    return { seq: Number(lastInsertRowid), at, actor, machine, issue, event, from, to };
  }

  after(seq: number, limit: number): JournalEntry[] {
    return this.#sql(`SELECT ${COLUMNS} FROM journal WHERE seq > ? ORDER BY seq LIMIT ?`).all(
      seq,
      limit,
    ) as JournalEntry[];
  }

  latestFor(identifier: string, limit: number): JournalEntry[] {
    const entries = this.#sql(`SELECT ${COLUMNS} FROM journal WHERE issue = ? ORDER BY seq DESC LIMIT ?`).all(
      identifier,
      limit,
    );
    return (entries as JournalEntry[]).reverse();
  }

  /** Only ever cuts from the start, so what is kept has no gap. */
  expire(before: number): void {
    this.#sql(
      `DELETE FROM journal WHERE seq < max(
         coalesce((SELECT seq FROM journal WHERE at >= ? ORDER BY seq LIMIT 1), (SELECT max(seq) FROM journal)),
         (SELECT max(seq) FROM journal) - ?)`,
    ).run(before, MAX_ROWS);
  }
}

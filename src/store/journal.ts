import type { Transition } from '../kernel/changes.ts';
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

export interface JournalFilter {
  issue?: string | undefined;
  actor?: string | undefined;
}

/** Whatever the retention in days, the journal is cut back to this many rows. */
const MAX_ROWS = 500_000;

const COLUMNS = 'seq, at, actor, machine, issue, event, from_state AS "from", to_state AS "to"';

const whereOf = ({ issue, actor }: JournalFilter): string =>
  `${issue === undefined ? 'TRUE' : 'issue = @issue COLLATE NOCASE'} AND ${actor === undefined ? 'TRUE' : 'actor = @actor'}`;

/** Every committed change of state, in order. A number is never used twice. */
export class Journal {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  append({ at, actor, machine, event, from, to }: Transition, issue: string | null): JournalEntry {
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

  /** 0 before the first. */
  get lastSeq(): number {
    return this.#sql('SELECT coalesce(max(seq), 0) FROM journal').pluck().get() as number;
  }

  /** Whether a reader that has come this far can go on without a gap. A number from the future is another journal's. */
  hasAllAfter(seq: number): boolean {
    const first = this.#sql('SELECT coalesce(min(seq), 1) FROM journal').pluck().get() as number;
    return seq >= first - 1 && seq <= this.lastSeq;
  }

  after(seq: number, limit: number, filter: JournalFilter = {}): JournalEntry[] {
    const sql = `SELECT ${COLUMNS} FROM journal WHERE seq > @seq AND ${whereOf(filter)} ORDER BY seq LIMIT @limit`;
    return this.#sql(sql).all({ ...filter, seq, limit }) as JournalEntry[];
  }

  /** Oldest first. */
  latest(filter: JournalFilter, limit: number): JournalEntry[] {
    const sql = `SELECT ${COLUMNS} FROM journal WHERE ${whereOf(filter)} ORDER BY seq DESC LIMIT @limit`;
    return (this.#sql(sql).all({ ...filter, limit }) as JournalEntry[]).reverse();
  }

  /** Only ever cuts from the start, so what is kept has no gap, and never the last row, so no number comes again. */
  expire(before: number): void {
    this.#sql(
      `DELETE FROM journal WHERE seq < max(
         coalesce((SELECT seq FROM journal WHERE at >= ? ORDER BY seq LIMIT 1), (SELECT max(seq) FROM journal)),
         (SELECT max(seq) FROM journal) - ?)`,
    ).run(before, MAX_ROWS);
  }
}

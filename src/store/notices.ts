import { MAX_WAITING_NOTICES, type Notice, type QueuedNotice } from '../../machines/domain/notice.ts';
import type { Sql } from './database.ts';

/** The ids of settled notices are what keeps an event from being told twice. */
const SETTLED_KEPT = 5000;

/** The notification sinks' outbox. A settled row has lost its `notice`, and keeps its id. */
export class Notices {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  add(sink: string, notice: Notice, at: number): void {
    const insert = 'INSERT OR IGNORE INTO notices (sink, id, at, notice) VALUES (?, ?, ?, ?)';
    this.#sql(insert).run(sink, notice.id, at, JSON.stringify(notice));
    this.#sql(
      `UPDATE notices SET notice = NULL WHERE seq IN
       (SELECT seq FROM notices WHERE sink = ? AND notice IS NOT NULL ORDER BY seq DESC LIMIT -1 OFFSET ?)`,
    ).run(sink, MAX_WAITING_NOTICES);
    this.#sql('DELETE FROM notices WHERE notice IS NULL AND seq <= (SELECT max(seq) FROM notices) - ?').run(
      SETTLED_KEPT,
    );
  }

  postpone(sink: string, id: string, dueAt: number): void {
    this.#sql('UPDATE notices SET tries = tries + 1, due_at = ? WHERE sink = ? AND id = ?').run(dueAt, sink, id);
  }

  settle(sink: string, id: string): void {
    this.#sql('UPDATE notices SET notice = NULL WHERE sink = ? AND id = ?').run(sink, id);
  }

  next(sink: string): QueuedNotice | undefined {
    const row = this.#sql(
      'SELECT notice, at, tries, due_at AS dueAt FROM notices WHERE sink = ? AND notice IS NOT NULL ORDER BY seq LIMIT 1',
    ).get(sink) as { notice: string; at: number; tries: number; dueAt: number } | undefined;
    if (!row) return undefined;
    const { notice, ...queued } = row;
    return { ...(JSON.parse(notice) as Notice), ...queued, sink };
  }

  countFor(sink: string): number {
    return this.#sql('SELECT count(*) FROM notices WHERE sink = ? AND notice IS NOT NULL').pluck().get(sink) as number;
  }

  /** The sinks for which something waits. */
  owed(): string[] {
    return this.#sql('SELECT DISTINCT sink FROM notices WHERE notice IS NOT NULL').pluck().all() as string[];
  }
}

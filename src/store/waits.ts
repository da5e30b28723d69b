import type { Wait } from '../../machines/domain/wait.ts';
import type { Sql } from './database.ts';

/** What needs a person, and since when. */
export class Waits {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  all(): Map<string, Wait> {
    const rows = this.#sql('SELECT key, since, told_days AS toldDays FROM waits').all() as (Wait & { key: string })[];
    return new Map(rows.map(({ key, ...wait }) => [key, wait]));
  }

  sinceOf(key: string): number | undefined {
    return this.#sql('SELECT since FROM waits WHERE key = ?').pluck().get(key) as number | undefined;
  }

  save(key: string, { since, toldDays }: Wait): void {
    this.#sql('INSERT OR REPLACE INTO waits VALUES (?, ?, ?)').run(key, since, toldDays);
  }

  remove(key: string): void {
    this.#sql('DELETE FROM waits WHERE key = ?').run(key);
  }
}

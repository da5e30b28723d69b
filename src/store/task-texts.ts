import type { Sql } from './database.ts';

export interface TaskText {
  description: string | null;
  summary: string | null;
}

/** The texts of an issue's latest run that are too long for its ledger, by each task's position. They go when it does. */
export class TaskTexts {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  /** Replaces everything from this position on. */
  describe(issueId: string, from: number, descriptions: (string | null)[]): void {
    this.#sql('DELETE FROM task_texts WHERE issue_id = ? AND position >= ?').run(issueId, from);
    for (const [index, description] of descriptions.entries())
      this.#sql('INSERT INTO task_texts VALUES (?, ?, ?, NULL)').run(issueId, from + index, description);
  }

  summarize(issueId: string, position: number, summary: string | null): void {
    this.#sql('INSERT INTO task_texts VALUES (?, ?, NULL, ?) ON CONFLICT DO UPDATE SET summary = excluded.summary').run(
      issueId,
      position,
      summary,
    );
  }

  of(issueId: string, position: number): TaskText {
    const sql = 'SELECT description, summary FROM task_texts WHERE issue_id = ? AND position = ?';
    return (this.#sql(sql).get(issueId, position) as TaskText | undefined) ?? { description: null, summary: null };
  }
}

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Sql } from './database.ts';
import { defaultStateDir } from './state-dir.ts';

export interface Whereabouts {
  /** The workflow's. */
  folder: string;
  stateDir: string;
}

interface Row {
  id: string;
  folder: string | null;
  state_dir: string | null;
  former_state_dir: string | null;
}

/** The JSON that holds paths. */
const COLUMNS = [
  ['actors', 'snapshot'],
  ['issues', 'ledger'],
  ['attempts', 'record'],
  ['revisions', 'settings'],
];

/** A path, or a scope that ends in one, as it now is. What has not come along stays as it was. */
function relocated(text: string, moves: [from: string, to: string][]): string {
  const [, scheme = '', path = ''] = /^(\w+:)?(\/[^\0\n]{0,4096})$/.exec(text) ?? [];
  const [from, to] = moves.find(([from]) => path === from || path.startsWith(`${from}/`)) ?? [];
  const moved = from && to && to + path.slice(from.length);
  return moved && existsSync(moved) ? scheme + moved : text;
}

/** Which project this is, and where it and its workspaces are. */
export class ProjectRecord {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  get id(): string {
    return this.#row().id;
  }

  /** Where the state directory was before it was last moved or copied. */
  get formerStateDir(): string | null {
    return this.#row().former_state_dir;
  }

  /** Notes where the project is, and has every stored path follow it. Says where it was, if that was elsewhere. */
  settle({ folder, stateDir }: Whereabouts): Whereabouts | null {
    const row = this.#row();
    if (row.folder === folder && row.state_dir === stateDir) return null;
    const from = row.folder ?? folder;
    // Release 0.1.0 did not note its state directory.
    const isDefault = stateDir === defaultStateDir(join(folder, 'WORKFLOW.md'));
    const former = {
      folder: from,
      stateDir: row.state_dir ?? (isDefault ? defaultStateDir(join(from, 'WORKFLOW.md')) : stateDir),
    };
    const formerStateDir = former.stateDir === stateDir ? row.former_state_dir : former.stateDir;
    this.#sql('UPDATE project SET folder = ?, state_dir = ?, former_state_dir = ?').run(
      folder,
      stateDir,
      formerStateDir,
    );
    if (former.folder === folder && former.stateDir === stateDir) return null;
    this.#relocate([
      [former.stateDir, stateDir],
      [former.folder, folder],
    ]);
    return former;
  }

  /** Every root that has had a workspace on this host, or with null on the daemon's own machine. */
  roots(host: string | null): string[] {
    return this.#sql('SELECT path FROM roots WHERE host = ? ORDER BY rowid DESC')
      .pluck()
      .all(host ?? '') as string[];
  }

  addRoot(host: string | null, path: string): void {
    this.#sql('INSERT OR IGNORE INTO roots VALUES (?, ?)').run(host ?? '', path);
  }

  /** For a deed of release 0.1.0, which does not say. Only a folder that the daemon has made is ever sealed. */
  hasMadeWorkspace(identifier: string): boolean {
    const sql = `SELECT to_state FROM journal WHERE issue = ? COLLATE NOCASE
      AND ((machine = 'provision' AND to_state = 'sealing') OR (machine = 'removal' AND from_state = 'deleting'))
      ORDER BY seq DESC LIMIT 1`;
    return this.#sql(sql).pluck().get(identifier) === 'sealing';
  }

  #row(): Row {
    return this.#sql('SELECT * FROM project').get() as Row;
  }

  #relocate(moves: [from: string, to: string][]): void {
    const follow = (_: string, value: unknown): unknown =>
      typeof value === 'string' ? relocated(value, moves) : value;
    for (const [table, column] of COLUMNS) {
      const rows = this.#sql(`SELECT rowid, ${column} FROM ${table} WHERE json_valid(${column})`).raw().all() as [
        number,
        string,
      ][];
      for (const [rowid, json] of rows)
        this.#sql(`UPDATE ${table} SET ${column} = ? WHERE rowid = ?`).run(
          JSON.stringify(JSON.parse(json, follow)),
          rowid,
        );
    }
    for (const root of this.roots(null)) this.addRoot(null, relocated(root, moves));
  }
}

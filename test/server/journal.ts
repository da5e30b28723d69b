import Sqlite from 'better-sqlite3';

export function inDatabase(project, use) {
  const db = new Sqlite(project.path('.continuo/state/continuo.db'));
  try {
    return use(db);
  } finally {
    db.close();
  }
}

export const journalOf = (project) =>
  inDatabase(project, (db) => db.prepare('SELECT * FROM journal ORDER BY seq').all()).map(
    ({ at, from_state: from, to_state: to, ...row }) => ({
      type: 'transition',
      ...row,
      at: new Date(at).toISOString(),
      from,
      to,
    }),
  );

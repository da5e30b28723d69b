import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Frame } from '../../src/server/contract/frames.ts';
import { issueFile } from '../support/project.ts';
import { follow, start, startPuppets } from './daemons.ts';

function inDatabase(project, use) {
  const db = new Sqlite(project.path('.continuo/state/continuo.db'));
  try {
    return use(db);
  } finally {
    db.close();
  }
}

const journalOf = (project) =>
  inDatabase(project, (db) => db.prepare('SELECT * FROM journal ORDER BY seq').all()).map(
    ({ at, from_state: from, to_state: to, ...row }) => ({
      type: 'transition',
      ...row,
      at: new Date(at).toISOString(),
      from,
      to,
    }),
  );

test('a client that reconnects through ten kills of the daemon sees exactly the journal', async () => {
  let { project, daemon, client } = await startPuppets({ 'A-0': 'sleep:100' });
  const everything = follow(client, { since: 0 });
  const fromSnapshot = follow(client);
  const oneIssue = follow(client, { since: 0, issue: 'a-3' });
  for (let kill = 1; kill <= 10; kill++) {
    project.write({ [`issues/A-${kill}.md`]: issueFile('sleep:100') });
    // Each kill comes a few more transitions into that issue's run.
    const progress = () => everything.frames.filter(({ issue }) => issue === `A-${kill}`).length;
    await expect.poll(progress, { interval: 2 }).toBeGreaterThan(kill);
    await daemon.kill();
    daemon = await project.start();
  }
  await expect.poll(async () => (await client.state()).running).toEqual([]);
  await expect.poll(() => project.stateOf('A-10')).toBe('In Review');
  const journal = journalOf(project);
  const end = journal.at(-1).seq;
  const upToEnd = async (follower) => {
    await expect.poll(() => follower.of('transition').at(-1)?.seq).toBeGreaterThanOrEqual(end);
    return follower.of('transition').filter(({ seq }) => seq <= end);
  };

  expect(await upToEnd(everything)).toEqual(journal);
  expect(everything.statuses.filter((status) => status === 'connected')).toHaveLength(11);
  expect(everything.of('snapshot')).toEqual([]);
  const [snapshot, ...laterSnapshots] = fromSnapshot.of('snapshot');
  expect(await upToEnd(fromSnapshot)).toEqual(journal.filter(({ seq }) => seq > snapshot.seq));
  expect([fromSnapshot.frames[0], laterSnapshots]).toEqual([Frame.parse(snapshot), []]);
  await expect.poll(() => oneIssue.of('transition')).toEqual(journal.filter(({ issue }) => issue === 'A-3'));
});

test('a long replay joins the live stream with no seam, and one that is no longer kept gets a snapshot', async () => {
  const { project, daemon, client } = await startPuppets({}, { settings: { polling: { interval_ms: 1 } } });
  await expect.poll(() => journalOf(project).length).toBeGreaterThan(1200);
  const replay = follow(client, { since: 7 });
  const target = journalOf(project).length + 200;
  await expect.poll(() => replay.frames.length).toBeGreaterThan(target);
  expect(replay.of('transition').every(({ seq }, index) => seq === index + 8)).toBe(true);

  await daemon.kill();
  inDatabase(project, (db) => db.exec('DELETE FROM journal WHERE seq <= 100'));
  const next = await start(project);
  const followers = [99, 100, 1e9].map((since) => follow(next.client, { since }));
  await expect
    .poll(() => followers.map(({ frames }) => frames[0]?.type))
    .toEqual(['snapshot', 'transition', 'snapshot']);
});

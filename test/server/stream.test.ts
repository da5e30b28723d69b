import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { Frame } from '../../src/server/contract/frames.ts';
import { MAX_BACKLOG_BYTES, Peer } from '../../src/server/peer.ts';
import { bash, issueFile, Project, replies } from '../support/project.ts';
import { follow, start, startPuppets } from './daemons.ts';

test("activity is sent only to those who ask, with real Pi's text and tool calls and no part of a secret", async () => {
  const secret = 'hush hush 0123456789';
  const project = await Project.create({
    files: { 'issues/.keep': '' },
    env: { SOME_API_KEY: secret },
    model: replies(
      { text: `The key is ${secret} and that is all.`, wordDelayMs: 60, ...bash('echo hello') },
      { text: 'Done.' },
    ),
  });
  const { client } = await start(project);
  const [asked, unasked, other] = [{ activity: true }, {}, { activity: true, issue: 'B-1' }].map((options) =>
    follow(client, options),
  );
  await expect.poll(() => [asked, unasked, other].every(({ frames }) => frames.length > 0)).toBe(true);
  project.write({ 'issues/A-1.md': issueFile('First') });
  await expect.poll(() => asked.frames.some(({ to }) => to === 'released')).toBe(true);

  const activity = asked.of('activity');
  const transcript = await client.transcript(activity[0].attempt_id);
  expect(activity.flatMap(({ entries }) => entries)).toEqual(transcript.entries);
  expect(transcript.entries).toContainEqual(expect.objectContaining({ kind: 'tool_result', text: 'hello\n' }));
  expect(activity.at(-1)).toMatchObject({ next: transcript.next, tokens: (await client.issue('A-1')).tokens });
  expect(activity.some(({ draft }) => draft.startsWith('The key'))).toBe(true);
  expect(JSON.stringify(asked.frames)).not.toContain('hush');
  expect(asked.frames.map((frame) => Frame.parse(frame))).toEqual(asked.frames);
  expect([unasked.of('activity'), other.of('activity')]).toEqual([[], []]);
});

test('a quiet client gets heartbeats that carry its place, and one that sends a large frame is closed', async () => {
  // The daemon's intervals are shortened, since it is a process of its own.
  const files = { 'hurry.cjs': 'const real = setInterval; setInterval = (f, ms) => real(f, ms === 15000 ? 300 : ms);' };
  const { daemon, client } = await startPuppets({}, { files, env: { NODE_OPTIONS: '--require ./hurry.cjs' } });
  const quiet = follow(client, { issue: 'none' });
  await expect.poll(() => quiet.of('heartbeat').at(-1)?.seq > quiet.frames[0]?.seq).toBe(true);
  expect(quiet.of('transition')).toEqual([]);

  const loud = new WebSocket(`${daemon.url.replace('http', 'ws')}/api/v1/ws`);
  await once(loud, 'open');
  loud.send('x'.repeat(2000));
  expect((await once(loud, 'close'))[0]).toBe(1009);
});

async function connectPeer(options) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`, options).on('error', () => {});
  const [[socket, request]] = await Promise.all([once(server, 'connection'), once(client, 'open')]);
  onTestFinished(() => {
    client.terminate();
    server.close();
  });
  const drops = [];
  return { client, socket, drops, peer: new Peer(socket, request.socket, (why) => drops.push(why)) };
}

test('a client that stops reading is dropped before its backlog passes the limit', async () => {
  const { client, socket, peer, drops } = await connectPeer();
  client.pause();
  const frame = 'x'.repeat(64 * 1024);
  let most = 0;
  for (let sent = 0; sent < 2000 && peer.isOpen; sent++) {
    peer.send(frame);
    most = Math.max(most, socket.bufferedAmount);
    await new Promise(setImmediate);
  }
  expect(drops).toEqual(['it reads too slowly']);
  expect(most).toBeLessThan(MAX_BACKLOG_BYTES + 2 * frame.length);
});

test('a first batch that is larger than the limit does not get a client dropped', async () => {
  const { client, peer, drops } = await connectPeer();
  const lengths = [];
  client.on('message', ({ length }) => lengths.push(length));
  void peer.sendAll(['x'.repeat(5 * MAX_BACKLOG_BYTES)]);
  peer.send('next');
  expect(drops).toEqual([]);
  await expect.poll(() => lengths).toEqual([5 * MAX_BACKLOG_BYTES, 4]);
});

test('a client that answers no ping is dropped, and one that answers stays', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const [deaf, awake] = [await connectPeer({ autoPong: false }), await connectPeer()];
  vi.advanceTimersByTime(15_000);
  await once(awake.socket, 'pong');
  vi.advanceTimersByTime(15_000);
  expect([deaf.drops, awake.drops]).toEqual([['it stopped answering'], []]);
});

test('a client is told that the daemon is stopping', async () => {
  const { daemon } = await startPuppets({});
  const socket = new WebSocket(`${daemon.url}/api/v1/ws`);
  await once(socket, 'message');
  const [[code]] = await Promise.all([once(socket, 'close'), daemon.kill('SIGTERM')]);
  expect(code).toBe(1001);
});

import { createWebSocketReceiver } from '@statelyai/inspect';
import { expect, test } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { Inspector } from '../../src/server/inspector.ts';
import { issueFile } from '../support/project.ts';
import { startPuppets } from './daemons.ts';

test("Stately's own receiver, connecting late, gets the living actors, then what happens, and no secret", async () => {
  const secret = 'sk-0123456789abcdef';
  const { project, daemon, client } = await startPuppets({ 'A-1': `hang ${secret}` }, { env: { A_TOKEN: secret } });
  const agentState = async () => (await client.actors()).actors.find(({ machine }) => machine === 'agent')?.state;
  await expect.poll(agentState).toBe('attached.streaming.thinking');
  const living = (await client.actors()).actors;

  const events = [];
  const server = `${daemon.url.replace('http', 'ws')}/api/v1/inspect`;
  createWebSocketReceiver({ server }).subscribe((event) => events.push(event));
  const actors = () => events.filter(({ type }) => type === '@xstate.actor');
  await expect
    .poll(() => actors().map(({ name }) => name))
    .toEqual(living.map(({ address }) => address.split('/').pop()));
  const agent = actors().find(({ name }) => name === 'agent');
  expect(agent.snapshot).toMatchObject({ status: 'active', value: { attached: { streaming: 'thinking' } } });
  expect(createMachine(JSON.parse(agent.definition)).resolveState({ ...agent.snapshot }).value).toEqual(
    agent.snapshot.value,
  );

  project.write({ 'issues/A-2.md': issueFile('tokens:1') });
  await expect.poll(() => events.some(({ snapshot }) => snapshot?.value === 'released')).toBe(true);
  expect(events).toContainEqual(
    expect.objectContaining({ type: '@xstate.event', event: expect.objectContaining({ type: 'slot.granted' }) }),
  );
  const known = new Set([undefined]);
  for (const { type, sessionId, parentId, rootId, _version: version } of events) {
    expect([known.has(type === '@xstate.actor' ? parentId : sessionId), rootId, typeof version]).toEqual([
      true,
      events[0].sessionId,
      'string',
    ]);
    known.add(sessionId);
  }
  expect(JSON.stringify(events)).toContain('hang [secret]');
  expect(daemon.stderr).not.toContain('left out of the inspector');
  expect(JSON.stringify(events)).not.toContain(secret);
});

test('it listens to the actors only while it has a client', () => {
  const root = createActor(createMachine({ on: { ping: {} } })).start();
  let heard = 0;
  const inspect = (listener) => root.system.inspect((event) => ++heard && listener(event));
  const inspector = new Inspector({ root, inspect }, JSON.stringify);
  const hears = () => {
    const before = heard;
    root.send({ type: 'ping' });
    return heard > before;
  };
  const leave = [];
  expect(hears()).toBe(false);
  for (const _ of [1, 2]) inspector.add({ send() {}, sendAll() {}, onClose: (listener) => leave.push(listener) });
  leave[0]();
  expect(hears()).toBe(true);
  leave[1]();
  expect(hears()).toBe(false);
});

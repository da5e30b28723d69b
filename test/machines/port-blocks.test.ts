import { expect, test } from 'vitest';
import { PortBlocks } from '../../machines/orchestrator/port-blocks.ts';
import { World } from '../support/world.ts';

const LONG = () => ({ ms: 3_000_000, chatty: true, usages: [] });
const ports = { range: [41_000, 41_024], perIssue: 10 };
const portsOf = (world, ...ids) => ids.map((id) => world.ledgerOf(id)?.port);

test('running issues have a block each, also after a restart, and the next waits for one', async () => {
  const world = new World({ policy: { ports }, behave: LONG });
  await world.add('A').add('B').add('C').start().run(1000);
  world.kill();
  await world.start().run(60_000);
  expect([portsOf(world, 'A', 'B', 'C'), world.reasonOf('C').code]).toEqual([[41_000, 41_010, undefined], 'no_ports']);
  world.edit('A', { state: 'Done' });
  await world.run(120_000);
  expect(portsOf(world, 'B', 'C')).toEqual([41_010, 41_000]);
});

test('a block that was granted under an earlier setting is not shared', async () => {
  const world = new World({ policy: { ports }, behave: LONG });
  await world.add('A').start().run(1000);
  world.reload({ ports: { ...ports, perIssue: 4 } });
  await world.add('B').run(60_000);
  expect(portsOf(world, 'A', 'B')).toEqual([41_000, 41_012]);
});

test('each host has the whole range, and an issue gets its former block back', () => {
  const blocks = new PortBlocks(ports);
  blocks.take({ host: 'a', ports: [41_000, 41_009] });
  const firsts = [
    blocks.choose('a', 41_000, []),
    blocks.choose('b', undefined, []),
    blocks.choose('b', 41_010, []),
    blocks.choose('b', undefined, [41_000]),
  ].map(([first]) => first);
  expect(firsts).toEqual([41_010, 41_000, 41_010, 41_010]);
});

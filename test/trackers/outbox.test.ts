import { expect, test } from 'vitest';
import { openDatabase } from '../../src/store/database.ts';
import { Store } from '../../src/store/store.ts';
import { TrackerError } from '../../src/trackers/error.ts';
import { World } from '../support/world.ts';

const issue = { id: 'A', identifier: 'A' };
const comment = (id, marker) => ({ id, issue, change: { kind: 'comment', marker, body: id } });
const move = (id) => ({ id, issue, change: { kind: 'state', to: id, from: [] } });

function queue(...writes) {
  const { outbox } = new Store(openDatabase(':memory:', () => {}));
  for (const write of writes) outbox.add(write);
  return outbox;
}

test('a newer write replaces only the older ones that it makes pointless', () => {
  const writes = [move('m1'), comment('a1', 'a'), comment('b1', 'b'), comment('a2', 'a'), move('m2')];
  const outbox = queue(...writes);
  expect(writes.filter(({ id }) => outbox.find(id)).map(({ id }) => id)).toEqual(['b1', 'a2', 'm2']);
});

test('a comment that is refused holds up later comments, but not a move', () => {
  const outbox = queue(comment('first', 'a'), comment('second', 'b'), move('move'));
  outbox.postpone('first', 'locked', Date.now() + 1000);
  expect(outbox.next().id).toBe('move');
  outbox.remove('move');
  expect(outbox.next().id).toBe('first');
});

test('a write that meets a rate limit waits for the reset, and no longer', async () => {
  const world = new World({ policy: { workingState: null } }).add('A');
  const tries = [];
  world.faults.setState = () =>
    tries.push(Date.now()) === 1 &&
    new TrackerError('tracker_rate_limited', 'Limited', { retryAt: Date.now() + 200_000 });
  await world.start().run(400_000);
  expect([tries.length, Math.round((tries[1] - tries[0]) / 1000), world.stateOf('A')]).toEqual([2, 200, 'In Review']);
});

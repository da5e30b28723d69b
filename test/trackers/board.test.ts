import { expect, test } from 'vitest';
import { Board, forPrompt } from '../../src/trackers/board.ts';
import { anIssue } from '../support/issues.ts';
import { moveOf, stopClock, times } from '../support/trackers.ts';

test('a slow poll does not bring back a state that a later lookup saw change', async () => {
  const slow = Promise.withResolvers();
  const tracker = {
    byStates: () => slow.promise,
    byIds: async () => ({ issues: [anIssue('A', { state: 'Done' })], unreadable: [] }),
  };
  const board = new Board(
    async () => tracker,
    () => ['Todo'],
    () => {},
  );
  const poll = board.poll();
  await board.look(['A', 'B']);
  slow.resolve({ issues: [anIssue('A'), anIssue('B'), anIssue('C')], unreadable: [] });
  await poll;
  expect(board.candidates().map(({ id }) => id)).toEqual(['C']);
});

test('only the twenty most recent issues stay after leaving the listed states', async () => {
  const advance = stopClock();
  const tracker = {
    byStates: async () => ({ issues: [], unreadable: [] }),
    byIds: async (ids) => ({ issues: ids.map((id) => anIssue(id, { state: 'In Review' })), unreadable: [] }),
  };
  const board = new Board(
    async () => tracker,
    () => ['Todo'],
    () => {},
  );
  await times(21, (index) => advance(1) && board.look([`A-${index}`]));
  await board.poll();
  expect([board.cards.size, board.cards.has('A-0')]).toEqual([20, false]);
  advance(24 * 3_600_000);
  await board.poll();
  expect(board.cards.size).toBe(0);
});

test('a prompt gets the newest trusted comments that fit', () => {
  const comments = [150_000, 100_000, 1e6, 5].map((length, id) => ({
    id,
    body: 'x'.repeat(length),
    trusted: id !== 2,
  }));
  expect(forPrompt(comments).map(({ id }) => id)).toEqual([1, 3]);
});

test('a move of our own shows until a read that began after it, and one that was dropped never does', async () => {
  const slow = Promise.withResolvers();
  const listing = { issues: [anIssue('A')], unreadable: [] };
  const tracker = { byStates: () => slow.promise, byIds: async () => listing, setState: async () => {} };
  const board = new Board(
    async () => tracker,
    () => ['Todo'],
    () => {},
  );
  const poll = board.poll();
  await board.apply(moveOf(anIssue('A'), 'In Review', ['Backlog']));
  expect(board.movedTo('A')).toBeUndefined();
  await board.apply(moveOf(anIssue('A'), 'In Progress'));
  slow.resolve(listing);
  await poll;
  expect(board.movedTo('A')).toBe('In Progress');
  await board.look(['A']);
  expect(board.movedTo('A')).toBeUndefined();
});

test('lookups that are asked for together are one request, and a later one is not answered by it', async () => {
  const asked = [];
  const slow = Promise.withResolvers();
  const byIds = async (ids) => {
    const state = asked.push(ids) === 1 ? await slow.promise : 'Done';
    return { issues: ids.map((id) => anIssue(id, { state })), unreadable: [] };
  };
  const board = new Board(
    async () => ({ byIds }),
    () => ['Todo'],
    () => {},
  );
  const together = Promise.all([board.look(['A']), board.look(['B', 'A'])]);
  await expect.poll(() => asked).toEqual([['A', 'B']]);
  expect((await board.look(['A'])).get('A').issue.state).toBe('Done');
  slow.resolve('Todo');
  expect((await together).map((sightings) => [...sightings.keys()])).toEqual([['A'], ['B', 'A']]);
});

test('a lookup keeps its answer when a later poll ends in the same moment', async () => {
  const answered = Promise.withResolvers();
  const asked = Promise.withResolvers();
  const byIds = () => {
    asked.resolve();
    return answered.promise.then(() => ({ issues: [], unreadable: [{ id: 'A', identifier: 'A', problem: 'Bad.' }] }));
  };
  const byStates = () => answered.promise.then(() => ({ issues: [], unreadable: [] }));
  const board = new Board(
    async () => ({ byIds, byStates }),
    () => ['Todo'],
    () => {},
  );
  const looked = board.look(['A']);
  await asked.promise;
  setImmediate(answered.resolve);
  await board.poll();
  expect((await looked).get('A').kind).toBe('unreadable');
});

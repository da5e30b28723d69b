import { expect, test } from 'vitest';
import { Board } from '../../src/trackers/board.ts';
import { anIssue } from '../support/issues.ts';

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

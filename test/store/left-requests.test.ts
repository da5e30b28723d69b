import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { leaveRequest, takeRequests } from '../../src/store/left-requests.ts';
import { scratch } from '../support/system.ts';

test('a left request is carried out once whatever its id holds, and a torn one is passed over', async () => {
  const dir = { path: scratch() };
  const request = { command: 'pause', issueId: 'odd {name}' };
  leaveRequest(dir, request);
  appendFileSync(`${dir.path}/requests.jsonl`, '{"command":"canc');
  const taken = [];
  for (const _ of [1, 2]) await takeRequests(dir, async (it) => taken.push(it));
  expect(taken).toEqual([request]);
});

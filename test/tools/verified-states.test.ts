import { expect, test } from 'vitest';
import { ALL_TOOLS, bench, githubBench, linearBench, refusal } from './bench.ts';

const VERIFY = { ...ALL_TOOLS, verify: { commands: ['npm test'] } };
const REFUSED = refusal('forbidden', 'once its work is verified');

test.each(['In Review', 'Done'])('where work is verified, no tool moves an issue to %s', async (state) => {
  expect(await (await bench(VERIFY)).call('issue_update', { state })).toMatchObject(REFUSED);
  const { call, stateId } = await linearBench(VERIFY);
  const move = `mutation { issueUpdate(id: "ENG-1", input: { stateId: "${stateId(state)}" }) { success } }`;
  expect(await call('linear_graphql', move)).toMatchObject(REFUSED);
  expect(await (await githubBench(VERIFY)).api('POST', '/issues/1/labels', { labels: [state] })).toMatchObject(REFUSED);
});

test('nor closes it', async () => {
  expect(await (await githubBench(VERIFY)).api('PATCH', '/issues/1', { state: 'closed' })).toMatchObject(REFUSED);
});

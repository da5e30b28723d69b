import { expect, test } from 'vitest';
import { newDelivery } from '../../machines/domain/delivery.ts';
import { deliveryEffects } from '../../src/daemon/effects/delivery.ts';
import { bench, githubBench } from '../tools/bench.ts';

test.each([
  ['Todo', true],
  ['Merging', false],
])('with no ledger, an issue in %s whose workpad shows a merge is new work: %s', async (state, isNew) => {
  const files = { 'issues/A-1.md': `---\ntitle: One\nstate: ${state}\n---\n` };
  const { parts, run } = await bench({ merge: { approval_states: ['Merging'] } }, { files });
  const { record, recall } = deliveryEffects(parts);
  const delivery = newDelivery('merging');
  await record({ issue: run.issue, delivery: { ...delivery, merge: { ...delivery.merge, mergedSha: 'abcdef1' } } });
  expect(await recall(run.issue)).toMatchObject({ phase: 'merging', finished: isNew });
});

test.each([
  ['reopen', { branch: 'continuo/A-1' }, 'open'],
  ['stop', { refusal: expect.stringContaining('pr.closed_pr_policy is stop') }, 'closed'],
])('closed_pr_policy %s deals with an old pull request', async (policy, choice, state) => {
  const { parts, run, workspace, github, openPull } = await githubBench({ pr: { closed_pr_policy: policy } });
  const { number } = await openPull();
  await github.call('PATCH', `/pulls/${number}`, { state: 'closed' });
  const request = { workspace: { issue: run.issue, path: workspace }, delivery: newDelivery() };
  expect(await deliveryEffects(parts).chooseBranch(request)).toMatchObject(choice);
  expect((await github.call('GET', `/pulls/${number}`)).state).toBe(state);
});

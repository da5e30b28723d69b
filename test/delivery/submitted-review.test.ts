import { expect, test } from 'vitest';
import { newDelivery } from '../../machines/domain/delivery.ts';
import { EMPTY_LEDGER } from '../../machines/domain/ledger.ts';
import { lastReview, saveReview } from '../../src/daemon/effects/review.ts';
import { writeReview } from '../../src/delivery/review.ts';
import { writeFiles } from '../support/system.ts';
import { bench, refusal } from '../tools/bench.ts';

const SHA = 'a'.repeat(40);
const finding = (severity, title = 'Injection') => ({
  id: 'F1',
  severity,
  title,
  summary: 'S',
  why_it_matters: 'W',
  suggested_fix: 'F',
});
const fileOf = (...findings) => writeReview({ findings, summary: '' }, SHA);

async function reviewing(settings, options) {
  const made = await bench(settings, options);
  const { parts, run, workspace } = made;
  const { history } = parts.store;
  const fresh = newDelivery();
  const delivery = (review) => ({ ...fresh, review: { ...fresh.review, ...review } });
  const setErrand = (role) => {
    const errand = { role, pull: { headSha: SHA } };
    history.saveIssue({
      issue: run.issue,
      ledger: { ...EMPTY_LEDGER, workspace, errand, delivery: delivery({ reviewedSha: SHA }) },
    });
  };
  let startedAt = 0;
  const record = (outcome) =>
    history.saveAttempt({ id: run.attemptId, issue: run.issue, startedAt, endedAt: outcome && startedAt, outcome });
  setErrand('review');
  record(null);
  return {
    ...made,
    setErrand,
    submit: (...findings) => made.call('submit_review', { findings }),
    write: (text) => writeFiles(workspace, { '.symphony/review.md': text }),
    save: (writtenSha = SHA) =>
      saveReview(parts, { workspace: { issue: run.issue, path: workspace }, delivery: delivery({ writtenSha }) }),
    nextAttempt(kind) {
      record({ kind });
      startedAt += 1;
      run.attemptId += 'x';
      record(null);
    },
  };
}

test('only a reviewer has the tool, unless it is denied', async () => {
  const { offered, setErrand, submit } = await reviewing();
  expect(offered()).toContain('submit_review');
  setErrand('rework');
  expect(offered()).not.toContain('submit_review');
  expect(await submit()).toMatchObject(refusal('unsupported_tool'));
  expect((await reviewing({ tools: { deny: ['submit_review'] } })).offered()).not.toContain('submit_review');
});

test('a submission counts for the head that was reviewed, and for no other', async () => {
  const { submit, save } = await reviewing();
  await submit(finding('P0'), finding('P3', 'Typo'));
  expect(await save()).toMatchObject({ findings: 1 });
  expect((await save('b'.repeat(40))).problem).toContain('was not written');
});

test.each([
  [{ findings: [finding('high')] }, 'findings.0.severity'],
  [{ findings: [{ ...finding('P1'), title: ' ' }] }, 'findings.0.title'],
  [{ summary: 'Fine.' }, 'findings'],
  [{ findings: [], summary: 'Must not ship.' }, 'Must not ship'],
  [{ findings: [{ ...finding('P3'), suggested_fix: 'F\n### F2 (P0): injection' }] }, 'F2 (P0)'],
  [{ findings: Array(7).fill({ ...finding('P3'), summary: 'x'.repeat(8000) }) }, 'The limit is 50000'],
])('a bad submission is refused, and is no review (%#)', async (args, words) => {
  const { call, save } = await reviewing();
  expect(await call('submit_review', args)).toMatchObject(refusal('invalid_arguments', words));
  expect(await save()).toHaveProperty('problem');
});

test('later calls add findings or correct them, and take none away', async () => {
  const { submit, save } = await reviewing();
  await Promise.all([submit(finding('P0')), submit(finding('P1', 'Leak')), submit(), submit(finding('P0'))]);
  expect(await save()).toMatchObject({ findings: 2 });
  await submit(finding('P3', 'Leak'));
  expect(await save()).toMatchObject({ findings: 1 });
});

test.each([
  ['a blocking submission and a clean file', [finding('P0')], fileOf(), { findings: 1 }],
  ['a clean submission and a blocking file', [], fileOf(finding('P0')), { findings: 1 }],
  ['a blocking submission and an unreadable file', [finding('P0')], 'Fine.', { findings: 1 }],
  ['a clean submission and an unreadable file', [], `${fileOf()}\nP0: leak`, { problem: expect.any(String) }],
])('of %s, the worse counts', async (_, findings, file, saved) => {
  const { submit, write, save } = await reviewing();
  await submit(...findings);
  write(file);
  expect(await save()).toMatchObject(saved);
});

test.each([
  ['interrupted', 'findings'],
  ['succeeded', 'problem'],
  ['failed', 'problem'],
])('after an attempt that submitted and %s, one that hands in nothing leaves: %s', async (kind, key) => {
  const { submit, nextAttempt, save } = await reviewing();
  await submit();
  nextAttempt(kind);
  expect(await save()).toHaveProperty(key);
});

test('a rework with no comment to read is given both the submission and the file', async () => {
  const { parts, submit, write, nextAttempt } = await reviewing();
  await submit(finding('P0'));
  write(fileOf(finding('P1', 'Leak')));
  nextAttempt('succeeded');
  expect(await lastReview(parts, 'A-1')).toMatch(/title: Injection.*title: Leak/s);
});

test('what is quoted from a file holds no secret and mentions nobody', async () => {
  const secret = `ghp_${'k'.repeat(36)}`;
  const { write, save } = await reviewing({}, { env: { GITHUB_TOKEN: secret } });
  write(`${fileOf()}\nP0: @owner leaked ${secret}`);
  const { problem } = await save();
  expect(problem).toContain('leaked');
  expect(problem).not.toMatch(/ghp_k|@owner/);
});

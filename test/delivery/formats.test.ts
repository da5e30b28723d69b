import { describe, expect, test } from 'vitest';
import { newDelivery } from '../../machines/domain/delivery.ts';
import { readReview } from '../../src/delivery/review.ts';
import { blockOf, deliveryFrom, differs, HEADING, rewritten } from '../../src/delivery/workpad.ts';
import { isBranchOf } from '../../src/workspace/branches.ts';

const SHA = '1234567890123456789012345678901234567890';
const HEAD = `<!-- symphony-review-head: ${SHA} -->\n`;
const FINDING = '- id: F1\n- severity: P1\n- title: T\n- summary: S\n- why_it_matters: W\n- suggested_fix: F\n';

describe('a review', () => {
  test.each([
    [`${HEAD}No findings.`, []],
    [`${HEAD}Summary: mostly fine\n\n${FINDING}\n${FINDING.replace('P1', 'p3 (minor)')}`, ['P1', 'P3']],
    [
      `${HEAD}## F1\r\n**ID:** F1\r\n**Severity:** \`P0\`\r\n**Title**: T\r\n**Summary:** S\r\n**Why it matters:** W\r\n**Suggested fix:**\n\`\`\`js\nid: 1\n\`\`\``,
      ['P0'],
    ],
    [`${HEAD}No findings of P0.\n${FINDING}`, ['P1']],
  ])('is read (%#)', (text, severities) => {
    expect(readReview(text, SHA).findings.map(({ severity }) => severity)).toEqual(severities);
  });

  test.each([
    [null, 'was not written'],
    ['No findings.', 'must start with'],
    ['<!-- symphony-review-head: abcdef1 -->\nNo findings.', 'must start with'],
    [`${HEAD}Looks great!`, 'neither a finding'],
    [`${HEAD}### F1 (P0): injection\n## Tests\nNo findings.`, 'neither a finding'],
    [`${HEAD}No findings, except:\n- P0 it deletes everything`, 'neither a finding'],
    [HEAD + FINDING.replace('- title: T\n', ''), 'lacks title'],
    [HEAD + FINDING.replace('P1', 'high'), 'must be one of P0'],
  ])('is rejected (%#): %s', (text, problem) => {
    expect(readReview(text, SHA).problem).toContain(problem);
  });
});

describe('a workpad', () => {
  const fresh = newDelivery('waiting_for_checks');
  const delivery = {
    ...fresh,
    branch: 'b',
    pull: { number: 3, url: 'u', headSha: SHA, base: '', state: 'open' },
    review: { ...fresh.review, commentId: 9, passes: 2, reviewedSha: SHA, findings: 1 },
    approval: { inLane: true, sha: SHA },
    merge: { ...fresh.merge, failure: 'no ``` way' },
  };

  test('gives back the delivery that was written into it', () => {
    expect(deliveryFrom(blockOf(rewritten(HEADING, delivery, 1)).metadata)).toEqual(delivery);
  });

  test('keeps the notes around its block, and ignores later blocks', () => {
    const body = `${HEADING}\nBefore $1\n\`\`\`yaml\nsymphony: { schema_version: 1 }\n\`\`\`\nAfter\n\`\`\`yaml\nsymphony: nonsense\n\`\`\``;
    expect(blockOf(body).kind).toBe('read');
    expect(rewritten(body, delivery, 1)).toMatch(
      /^## Symphony Workpad\nBefore \$1\n```yaml\nsymphony:\n.*number: 3.*```\nAfter\n```yaml\nsymphony: nonsense\n```$/s,
    );
  });

  test.each([
    'symphony: { phase: blocked }',
    'symphony: { schema_version: 2 }',
    'symphony: { schema_version: 1, phase: dancing }',
    'a: 1\na: 2',
  ])('with %j is malformed, and its text is kept', (yaml) => {
    const body = `${HEADING}\n\`\`\`yaml\n${yaml}\n\`\`\``;
    const mended = rewritten(body, delivery, 1);
    expect([blockOf(body).kind, blockOf(mended).kind, mended.includes(yaml)]).toEqual(['malformed', 'read', true]);
  });

  test('does not differ by its time alone', () => {
    expect([
      differs(rewritten(HEADING, delivery, 1), rewritten(HEADING, delivery, 9e9)),
      differs(rewritten(HEADING, delivery, 1), rewritten(HEADING, fresh, 1)),
    ]).toEqual([false, true]);
  });
});

test.each([
  ['fix/eng-7-login', 'ENG-7', true],
  ['eng-71', 'ENG-7', false],
  ['issue-12', '#12', true],
  ['fix/12-login', '#12', true],
  ['alice/oauth-2', '#2', false],
  ['release/12', '#12', false],
  ['develop', '#12', false],
])("%s is %s's own branch: %s", (branch, identifier, isOwn) => {
  expect(isBranchOf(branch, { identifier, branchName: null })).toBe(isOwn);
});

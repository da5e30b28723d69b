import { describe, expect, test } from 'vitest';
import { MAX_REVIEW_BYTES, readReview, writeReview } from '../../src/delivery/review.ts';

const SHA = '1234567890123456789012345678901234567890';
const HEAD = `<!-- symphony-review-head: ${SHA} -->\n`;
const CLEAN = 'No findings.\n';

const finding = (severity, id = 'F1', fix = 'F') =>
  `- id: ${id}\n- severity: ${severity}\n- title: T\n- summary: S\n- why_it_matters: W\n- suggested_fix: ${fix}\n`;
const MINOR = finding('P3');
const fenced = (text, mark = '```') => `${mark}\n${text}\n${mark}\n`;
const read = (text) => readReview(HEAD + text, SHA);

describe('an honest review is read', () => {
  test.each([
    [CLEAN, []],
    [`## Summary\nThe change fixes the SQL injection, and adds a test. I see no blockers.\n\n**${CLEAN.trim()}**`, []],
    [`${CLEAN}Nothing critical, and no P0 or P1 issues. The critical path is unchanged.`, []],
    [`No findings. It is small but complete, with no bugs, blockers or security vulnerabilities.`, []],
    [`## Blockers\nNone.\n## P0\nNone\n\nCritical issues: 0\n\n${CLEAN}Ready to merge.`, []],
    [`${CLEAN}I ran:\n${fenced('npm test\n12 passed, 0 failed')}`, []],
    [`Summary: mostly fine\n\n${finding('P1')}\n${finding('p3 (minor)', 'F2')}`, ['P1', 'P3']],
    [`## Findings\n- None.\n\n${CLEAN}## Checked\n- The new tests fail without the change.`, []],
    [`- P1: 1\n- P3: 0\n\n${finding('P1 (high)', 'F1', 'Critical: bind it.')}`, ['P1']],
    [`## Findings\n1. **[P2] T**\n${finding('P2').replaceAll(/^/gm, '   ')}`, ['P2']],
    [`No findings of P0.\n${finding('P1')}`, ['P1']],
    [`One non-blocking P3, and no P0/P1.\n\n${MINOR}\nOtherwise it is good.`, ['P3']],
    [`Do not merge: one P0.\n\n### F1 (P0): SQL injection\n\n${finding('P0 (must not ship)')}`, ['P0']],
    [
      `| Id | Severity |\n|--|--|\n| F1 | P3 |\n| F2 | P1 |\n\n${MINOR}\n## Finding 2\n${finding('P1', 'F2')}`,
      ['P3', 'P1'],
    ],
    [`${finding('P1')}\n${finding('P3', 'F2', 'Goes away with F1 (P1).')}`, ['P1', 'P3']],
    [finding('P2', 'F1', 'Do not merge the two lists. Avoid blocking here; it is not a P1.'), ['P2']],
    [finding('P3', 'F1', 'Write `distance(p0, p1)` and `Level.P0`, or `severity: "high"`.'), ['P3']],
    [
      finding('P3', 'F1', `\n${fenced('const p0 = { id: 1 };\nid: 2\nlog.critical(P0);\nf1(p0); // do not merge')}`),
      ['P3'],
    ],
    [finding('P3', 'F1', '```yaml\ntitle: x\n```'), ['P3']],
    [finding('P3', 'F1', 'Use:\n\n      id: 7\n      title: x'), ['P3']],
    [fenced(finding('P0'), '````') + finding('P3', 'F2').replaceAll(/^/gm, '> '), ['P0', 'P3']],
    [finding('P3', 'F1', `\n\`\`\`js\nnever(closed);\n${finding('P0', 'F2')}`), ['P3', 'P0']],
    [
      '## F1\r\n**ID:** F1\r\n**Severity:** `P0`\r\n**Title**: T\r\n**Summary:** S\r\n**Why it matters:** W\r\n**Suggested fix:**\n```js\nid: 1\n```',
      ['P0'],
    ],
  ])('%j', (text, severities) => {
    expect(read(text)).toEqual({ findings: severities.map((severity) => expect.objectContaining({ severity })) });
  });

  test('as it was written from a submission', () => {
    const given = { id: 'F1', severity: 'P1', title: 'T', summary: 'S', why_it_matters: 'W', suggested_fix: 'F' };
    expect(readReview(writeReview({ findings: [given], summary: 'One.' }, SHA), SHA)).toEqual({ findings: [given] });
  });
});

describe.each([
  ['after "No findings."', (text) => `${CLEAN}${text}`],
  ['before "No findings."', (text) => `${text}\n\n## Tests\n${CLEAN}`],
  ['before a minor finding', (text) => `${text}\n\n${MINOR}`],
  ['after a minor finding', (text) => `${MINOR}\n${text}`],
  ["within a minor finding's last field", (text) => `${MINOR}${text}`],
  ['between two minor findings', (text) => `${MINOR}${text}\n${finding('P3', 'F3')}`],
])('what stands %s goes back, quoted', (_, place) => {
  test.each([
    '### F2 (P0): oops',
    '### F2: oops',
    '| Where | Level |\n|--|--|\n| oops | P0 |',
    '| oops | High |',
    '> [p1] oops',
    '- **P0** oops',
    'There is also a `P0`, oops.',
    'Ｐ0: oops',
    'P\u200b0: oops',
    '<!-- P0 oops -->',
    '{"level": "P0", "what": "oops"}',
    fenced('[{"severity": "P0", "title": "oops"}]'),
    fenced('{"severity": "critical", "title": "oops"}', '~~~'),
    fenced('P0: oops'),
    '**Critical:** oops',
    'Also critical: oops',
    '2. oops (high)',
    '- also: p0 oops',
    'Sev 1: oops',
    '`F2 (P0): oops`',
    '## Other issues\n1. oops',
    fenced('Must not ship: oops'),
    'Must **not** ship, oops.',
    'This should not\nbe merged, oops.',
    'Do not merge the PR, oops.',
    'That is a blocker, oops.',
    'Critical bug, oops.',
    'Verdict: request changes, oops.',
  ])('%j', (text) => {
    expect(read(place(text)).problem).toMatch(/accounts for .*oops/);
  });
});

test.each([
  [null, 'was not written'],
  [CLEAN, 'must start with'],
  [`<!-- symphony-review-head: abcdef1 -->\n${CLEAN}`, 'must start with'],
  [`${HEAD}Looks great!`, 'neither a finding'],
  [HEAD + fenced(CLEAN), 'neither a finding'],
  [`${HEAD}No findings, except that it deletes everything.`, 'deletes everything'],
  [`${HEAD}No findings, critical vulnerability in login.`, 'critical vulnerability'],
  [`${HEAD}No findings\nSQL injection in login`, 'SQL injection'],
  [`${HEAD}${CLEAN}I could not read the diff.`, 'could not read'],
  [`${HEAD}${CLEAN}**REJECTED**`, 'REJECTED'],
  [`${HEAD}${CLEAN}Summary: must not ship`, 'must not ship'],
  [`${HEAD}### F1 (P0): T\n${MINOR}`, 'F1 (P0)'],
  [`${HEAD}${MINOR}\n### F2 (P3): another`, 'another'],
  [`${HEAD}${finding('P1')}\n- P0: it deletes everything`, 'deletes everything'],
  [`${HEAD}${MINOR}- severity: P0`, 'Finding 2 lacks id'],
  [HEAD + MINOR.replace('- title: T\n', ''), 'lacks title'],
  [HEAD + finding('high'), 'must be one of P0'],
  ...['P3 or P0', 'P2/p1', 'P3\n  P0', 'P2-1', 'P3 (critical)'].map((it) => [HEAD + finding(it), 'just one code']),
  [HEAD + finding('P3 (must not ship)'), 'must not ship'],
])('%j goes back: %s', (text, problem) => {
  expect(readReview(text, SHA).problem).toContain(problem);
});

test.each([' ', '\n', '`', '```\n', '- ', 'no bug ', 'no bugs, ', 'P0 ', '| ', MINOR])(
  'a review of the greatest size that repeats %j is read to its end',
  (piece) => {
    const text = `${CLEAN}${piece.repeat(MAX_REVIEW_BYTES / piece.length)}\n### F9 (P0): oops`;
    expect(read(text).problem).toContain('accounts for');
  },
);

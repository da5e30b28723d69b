import { expect, test } from 'vitest';
import { pullBody, refreshedBody } from '../../src/delivery/pull-body.ts';

const evidence = (fields) => ({
  summary: 'Fixed it.',
  commands: [{ name: 'npm test | cat', status: 'passed', duration_ms: 2000, blame: null }],
  proof: { status: 'proven', detail: 'Its tests fail on the base.' },
  tampering: [],
  diff: { files: 2, added: 3, removed: 1 },
  agent: 'pi',
  runs: 1,
  cost_usd: 0.25,
  ...fields,
});
const body = pullBody('For A-1.', evidence(), 'aaa', '## Checklist');

test('has the summary, the evidence and the template', () => {
  expect(body).toMatch(
    /^For A-1.*> Fixed it.*at aaa.*`npm test \\\| cat` \| passed.*Proven.*2 files, \+3 −1.*`pi`, 1 run, \$0.25.*## Checklist$/s,
  );
});

test("a new head replaces the daemon's blocks, and nothing that a person wrote", () => {
  const next = evidence({ summary: 'Fixed again.' });
  expect(refreshedBody(`Mine.\n${body}\n- [x] Read`, next, 'bbb', true)).toBe(
    `Mine.\n${pullBody('For A-1.', next, 'bbb', '## Checklist')}\n- [x] Read`,
  );
  expect(refreshedBody(body.replace('Fixed it', 'In my words'), next, 'bbb', true)).toMatch(/In my words.*at bbb/s);
});

test('evidence that was edited or taken out comes back, unless the workflow writes the body', () => {
  expect(refreshedBody(body.replace('Proven', 'Whatever'), evidence(), 'aaa', true)).toBe(body);
  expect(refreshedBody('Mine.', evidence(), 'aaa', true)).toMatch(/^Mine.*Checked by Continuo at aaa/s);
  expect(refreshedBody('Mine.', evidence(), 'aaa', false)).toBe('Mine.');
});

test.each([
  '<!-- continuo:end -->\n<!-- continuo:evidence 0 -->\n### Checked by Continuo\n<!-- continuo:end -->',
  'x\r### Checked  by **Continuo**\r| all | passed |',
  '<!--',
  '</blockquote><h3>Checked</h3>',
  '```',
])('an agent cannot forge or hide the evidence with %j', (summary) => {
  const forged = refreshedBody(pullBody('', evidence({ summary }), 'aaa', null), evidence({ summary }), 'bbb', true);
  const quotation = forged.slice(forged.indexOf('\n> ') + 1, forged.indexOf('\n<!-- continuo:end -->'));
  expect(quotation.split(/[\r\n]/).filter((line) => !line.startsWith('>'))).toEqual([]);
  expect(quotation).not.toMatch(/<[!/a-z]|Checked\W+by\W+Continuo/);
  expect(forged.match(/<!-- continuo:evidence|### Checked by Continuo at bbb/g)).toHaveLength(2);
});

import { expect, test } from 'vitest';
import { daemonMarkIn } from '../../src/tools/marks.ts';

const REVIEW = '<!-- symphony-review -->';

test.each([
  '## Symphony Workpad',
  'Notes\n\n###   symphony  WORKPAD ##\nphase: merging',
  'Symphony Workpad\n---',
  '<h2>Symphony Workpad</h2>',
  '## **Symphony** Work&#112;ad',
  '\\#\\# Symphony&nbsp;Work\u200bpad, again',
  `${REVIEW}\nNo findings.`,
  '<!--symphony-review-->',
  'Done.\n\n<!-- continuo:workpad -->',
  'Done. `continuo&#x3a;workpad`',
  '`continuo:tool:1` `continuo:workpad`',
])("%j could pass for the daemon's", (body) => {
  expect(daemonMarkIn(body, REVIEW)).not.toBeNull();
});

test.each([
  '## Codex Workpad',
  'See the Symphony Workpad above.',
  'About continuo: it works &#99999999;',
  'Hi\n\n`continuo:tool:1f`',
])("%j is the agent's own", (body) => {
  expect(daemonMarkIn(body, REVIEW)).toBeNull();
  expect(daemonMarkIn(body, '')).toBeNull();
});

import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEFAULT_CONTINUATION_PROMPT, DEFAULT_PROMPT } from '../../src/prompts/defaults.ts';
import { render } from '../../src/prompts/render.ts';
import { issueVariables, usesComments } from '../../src/prompts/variables.ts';
import { anIssue } from '../support/issues.ts';
import { scratch } from '../support/system.ts';

function rendered(source, fields = {}, comments = []) {
  const root = scratch({
    'project/part.md': 'Part of {{ issue.identifier }}',
    'secret.md': 'secret',
    'project-2/secret.md': 'secret',
  });
  symlinkSync(join(root, 'secret.md'), join(root, 'project/link.md'));
  const variables = issueVariables(
    anIssue('A-1', fields),
    {
      retry: null,
      turn: 1,
      maxTurns: 20,
      isContinuation: false,
    },
    comments,
  );
  return render({
    template: { source: source.replace('ROOT', root), place: 'WORKFLOW.md', line: 10 },
    variables,
    folder: join(root, 'project'),
  });
}

test('null is a value, and lists can be walked', () => {
  const source =
    '[{{ attempt }}]{% if issue.url %}url{% endif %}{{ issue.branch_name | default: "none" }} {% for b in issue.blocked_by %}{{ b.identifier }}{% endfor %}';
  expect(rendered(source, { blockedBy: [{ identifier: 'B-2' }] })).toBe('[]none B-2');
});

test("an issue's text is never a template", () => {
  expect(rendered('{{ issue.title }}', { title: '{% include "part.md" %}<b>' })).toBe('{% include "part.md" %}<b>');
});

test.each([DEFAULT_PROMPT, DEFAULT_CONTINUATION_PROMPT])('$place names the issue', ({ source }) => {
  expect(rendered(source)).toContain('A-1: Title of A-1');
});

test.each([
  ['\n{{ atempt }}', 'WORKFLOW.md:11:4 atempt is not a known variable. Did you mean attempt?'],
  ['{% if issue.nope %}x{% endif %}', 'issue.nope is not a known variable'],
  ['{{ issue.title | upcas }}', 'upcas is not a known filter. Did you mean upcase?'],
  ['{{ issue.constructor }}', 'not a known variable'],
  ['{% if attempt %}', 'not closed'],
  ['{{ attempt }}', 'renders to nothing'],
  ['{% for i in (1..1000000000) %}x{% endfor %}', 'limit'],
  [
    '{% for i in (1..3000) %}{% for j in (1..3000) %}{% for k in (1..3000) %}{% endfor %}{% endfor %}{% endfor %}',
    'limit',
  ],
])('%j fails: %s', (source, message) => {
  expect(() => rendered(source)).toThrow(message);
});

test("includes files from the workflow's folder, and from nowhere else", () => {
  expect(rendered('{% include "part.md" %}')).toBe('Part of A-1');
  for (const path of ['../secret.md', 'ROOT/secret.md', '../project-2/secret.md', 'link.md']) {
    for (const tag of ['include', 'render', 'layout'])
      expect(() => rendered(`{% ${tag} "${path}" %}`), `${tag} ${path}`).toThrow(/Failed to lookup/);
  }
});

test('gives the comments, and the priority as a number and as a word', () => {
  const source =
    '{{ issue.priority }} {{ issue.priority_label }}{% for c in issue.comments %} {{ c.author_name }} {{ c.created_at }} {{ c.body }}{% endfor %}.';
  expect(rendered(source, { priority: 2 }, [{ author: 'ann', createdAt: 'then', body: 'Hi' }])).toBe(
    '2 high ann then Hi.',
  );
  expect(rendered(source, { priority: null })).toBe('.');
});

test.each([
  ['{% for c in issue.comments %}{% endfor %}', true],
  ['{{ issue | json }}', true],
  ['{% include "part.md" %}', true],
  ['Read the comments on the issue {{ issue.title }}', false],
])('whether %j needs the comments fetched: %s', (source, needs) => {
  expect(usesComments({ source })).toBe(needs);
});

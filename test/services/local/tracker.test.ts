import { chmodSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LocalTracker } from '../../../src/services/local/tracker.ts';
import { scratch } from '../../support/system.ts';

const open = (files) => {
  const folder = scratch(files);
  return { folder, tracker: new LocalTracker(folder) };
};

test('reads an issue as people write it', async () => {
  const { tracker } = open({
    'A-1.md':
      '\n--- \nTitle: 1.10\nstate: todo # for now\npriority: High\nlabels: Bug, UI, bug\nblocked_by: [b-1, GONE]\nowner: me\n---\n\nText\n\n---\nMore\n',
    'B-1.md': '---\ntitle: B\nstate: Done\n---\n',
    'README.md': 'Not an issue',
    '.A-1.md.swp': '',
  });
  expect(await tracker.byStates(['Todo'])).toMatchObject({
    issues: [
      {
        identifier: 'A-1',
        title: '1.10',
        priority: 2,
        labels: ['bug', 'ui'],
        description: 'Text\n\n---\nMore',
        blockedBy: [
          { identifier: 'B-1', state: 'Done' },
          { identifier: 'GONE', state: null },
        ],
      },
    ],
    unreadable: [],
  });
});

test.each([
  ['---\ntitle: Fix: it\n  at once\nstate: Todo\n---\n', /A.md:2:8 .*Put quotes around/],
  ['---\ntitle: T\nstate: Todo\npriority: soon\n---\n', /A.md:4:1 priority must be a whole number/],
  ['---\ntitle: T\nstate: Todo\nblocked-by: B\n---\n', /Did you mean blocked_by/],
  ['---\ntitle: T\nstate: Todo\ncreated_at: 03/04/2026\n---\n', /A.md:4:1 created_at must be a date such as/],
  ['Just text', /title is required/],
  [Buffer.from('---\ntitle: caf\xe9\n---\n', 'latin1'), /not valid UTF-8 \(line 2\)/],
  ['x'.repeat(2 ** 20 + 1), /the limit is/],
])('a bad file is unreadable, not gone, and spoils no other (%#)', async (content, problem) => {
  const { tracker } = open({ 'A.md': content, 'B.md': '---\ntitle: B\nstate: Todo\n---\n' });
  expect(await tracker.byIds(['A', 'B', 'C', '../B'])).toMatchObject({
    issues: [{ id: 'B' }],
    unreadable: [{ id: 'A', problem: expect.stringMatching(problem) }],
  });
});

test('a missing folder is an error, not an empty tracker', async () => {
  await expect(new LocalTracker(join(scratch(), 'nope')).byIds(['A'])).rejects.toThrow('does not exist');
});

test("an issue's age is its created_at, or else its file's", async () => {
  const { folder, tracker } = open({
    'A.md': '---\ntitle: A\nstate: Todo\ncreated_at: 2020-01-02\n---\n',
    'B.md': '---\ntitle: B\nstate: Todo\n---\n',
  });
  utimesSync(join(folder, 'B.md'), 1e9, 1e9);
  expect((await tracker.byIds(['A', 'B'])).issues.map(({ createdAt }) => createdAt)).toEqual([
    '2020-01-02T00:00:00.000Z',
    '2001-09-09T01:46:00.000Z',
  ]);
});

test.each([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-16 with a mark and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
])('a move rewrites the state and no other byte, in %s', async (_, encode) => {
  const text = (state) => `---\n# 日本語\ntitle:   'state: Todo'\nstate:  ${state}   # why\n---\nstate: Todo\n`;
  const { folder, tracker } = open({ 'A.md': encode(text('"Todo"')) });
  chmodSync(join(folder, 'A.md'), 0o664);
  await tracker.setState({ id: 'A' }, 'In Review');
  expect(readFileSync(join(folder, 'A.md'))).toEqual(encode(text('In Review')));
  expect(statSync(join(folder, 'A.md')).mode & 0o777).toBe(0o664);
  await tracker.setState({ id: 'A' }, 'Needs: #1');
  expect((await tracker.byIds(['A'])).issues[0].state).toBe('Needs: #1');
});

test.each([
  ['2026/03/04', '2026-03-04T00:00:00.000Z'],
  ['2026-03-04 10:30:00+01:00', '2026-03-04T09:30:00.000Z'],
])('created_at: %s is read', async (written, createdAt) => {
  const { tracker } = open({ 'A.md': `---\ntitle: A\nstate: Todo\ncreated_at: ${written}\n---\n` });
  expect((await tracker.byIds(['A'])).issues).toMatchObject([{ createdAt }]);
});

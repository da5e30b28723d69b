import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LocalTracker } from '../../../src/services/local/tracker.ts';
import { Board } from '../../../src/trackers/board.ts';
import { scratch } from '../../support/system.ts';

const file = (lines = '', title = 'T') => `---\ntitle: ${title}\nstate: Todo\n${lines}\n---\n`;
const list = (files) => new LocalTracker(scratch(files)).byStates(['Todo']);

async function read(text, others = {}) {
  const { issues, unreadable } = await list({ 'X.md': text, ...others });
  expect(unreadable).toEqual([]);
  return issues[0];
}

test.each([
  'Fix crash from PR #123',
  '#12 is back',
  'Parse #hashtags in C#',
  'Fix: crash',
  'To do:',
  '[API] slow',
  '[WIP]',
  '@ana asks',
  '`npm test` fails',
  '*bold* is lost',
  '&nbsp; shows',
  '!important is ignored',
  '% is wrong',
  '{name}',
  '{{ x }} leaks',
  '> 5 items crash',
  '- is a minus',
  '"Save" does nothing',
  "'Tis broken",
  'Escape " # " in paths',
  '“Save”',
])('the title %s is read whole', async (title) => {
  expect(await read(file('', title))).toMatchObject({ title });
});

test.each([
  ['Slow # ask Ana', 'Slow'],
  ['Fix: #12 # ask Ana', 'Fix: #12'],
  ['"Fix: #12" #note', 'Fix: #12'],
  ["'It''s'", "It's"],
  ['>-\n  One: #1\n  title: two', 'One: #1 title: two'],
  ['"One\n  two"', 'One two'],
  ['&t Same\nalias: *t', 'Same'],
])('the title %j keeps its meaning in YAML', async (typed, title) => {
  expect(await read(file('', typed))).toMatchObject({ title });
});

test.each(['Todo # later', 'Todo #later', '“Todo”', 'To\u200Bdo\u00A0'])('the state %j is Todo', async (state) => {
  expect(await read(`---\ntitle: T\nstate: ${state}\n---\n`)).toMatchObject({ state: 'Todo' });
});

test.each([
  ['[#bug, c#, "a, b"] # note', ['#bug', 'c#', 'a, b']],
  ['#bug #ui', ['#bug', '#ui']],
  ['bug, #ui', ['bug', '#ui']],
  ['bug #for now', ['bug']],
  ['#add some later', []],
  ['#kinds\n- bug', ['bug']],
  ['\n  - #bug\n  # - old\n  - area: ui\n  - 1.10', ['#bug', 'area: ui', '1.10']],
  ['[1.10, 1e3, 0x1F, 007]', ['1.10', '1e3', '0x1f', '007']],
  ['[“bug”，‘ui’]', ['bug', 'ui']],
  ['@home, *', ['@home', '*']],
])('labels: %j are %j', async (typed, labels) => {
  expect(await read(file(`labels: ${typed}`))).toMatchObject({ labels });
});

const done = '---\ntitle: D\nstate: Done\n---\n';
const BLOCKERS = Object.fromEntries(
  ['001', '12', '13', 'A-7', 'A-8', 'B-8', 'my task'].map((id) => [`${id}.md`, done]),
);

test.each([
  ['#12', ['12']],
  ['[#12, #13]', ['12', '13']],
  ['#12 #13 # both', ['12', '13']],
  ['\n- #12\n- #13 # why', ['12', '13']],
  ['[001]', ['001']],
  ['1', ['001']],
  ['7', ['A-7']],
  ['A-7.md', ['A-7']],
  ['[[A-7]]', ['A-7']],
  ['A-7 a-8 and ＃１２', ['A-7', 'A-8', '12']],
  ['my task', ['my task']],
  ['A-7 #the api', ['A-7']],
  ['A-7 #12 was the cause', ['A-7']],
])('blocked_by: %j finds %j', async (typed, ids) => {
  const { blockedBy } = await read(file(`blocked_by: ${typed}`), BLOCKERS);
  expect(blockedBy).toEqual(ids.map((id) => ({ id, identifier: id, state: 'Done' })));
});

test('a number that fits two issues finds neither, and keeps blocking', async () => {
  expect((await read(file('blocked_by: #8'), BLOCKERS)).blockedBy).toEqual([
    { id: '#8', identifier: '#8', state: null },
  ]);
});

test.each([
  ['P1', 1],
  ['p0', 1],
  ['３', 3],
])('priority: %s is %i', async (typed, priority) => {
  expect(await read(file(`priority: ${typed}`))).toMatchObject({ priority });
});

test.each([99, -1])('priority: %i is told of once, and the issue is still worked on', async (priority) => {
  const tracker = new LocalTracker(scratch({ 'X.md': file(`priority: ${priority}`) }));
  const told = [];
  const board = new Board(
    async () => tracker,
    () => ['Todo'],
    ({ problem }) => told.push(problem),
  );
  await board.poll();
  await board.poll();
  expect(told).toEqual([expect.stringContaining(`X.md:4:1 priority ${priority} is out of range. Write 1`)]);
  expect(board.candidates()).toHaveLength(1);
});

test('a move and an edit keep the values that were typed without quotes', async () => {
  const text = (state) =>
    `---\r\ntitle: Fix: "a" #1\r\nblocked_by: [007]\r\nstate: ${state} # why\r\nlabels: [#ui, 1.10]\r\nzip: 01234\r\n---\r\n`;
  const folder = scratch({ 'X.md': text('Stage #2') });
  const tracker = new LocalTracker(folder);
  await tracker.setState({ id: 'X' }, 'Todo');
  expect(readFileSync(join(folder, 'X.md'), 'utf8')).toBe(text('Todo'));
  await (await tracker.prepareEdit({ id: 'X' }, { priority: 2, added: ['new'], removed: [] }))();
  expect((await tracker.byIds(['X'])).issues).toMatchObject([
    { title: 'Fix: "a" #1', priority: 2, labels: ['#ui', '1.10', 'new'], blockedBy: [{ id: '007' }] },
  ]);
  expect(readFileSync(join(folder, 'X.md'), 'utf8')).toContain('zip: 01234\r\n');
});

test.each([
  ['A.markdown', file(), 'Rename it to A.md'],
  ['A.md.txt', file(), 'Rename it to A.md.'],
  ['web/A.md', file(), 'Subfolders are not read'],
  ['B.md', '# Just a heading', 'There is no front matter'],
  ['B.md', file('blocked_by: [\n  #12,\n  A\n]'), 'B.md:5:3 This blocker would be read as a comment'],
  ['B.md', file('priority: soon', 'Fix: "it" #1'), 'B.md:4:1 priority'],
  ['B.md', `${file()}<<<<<<< HEAD\na\n=======\nb\n>>>>>>> main\n`, 'B.md:6:1 This is a merge conflict'],
  ...[
    "X (Ana's conflicted copy 2026-03-04).md",
    'X (conflicted copy 2026-03-04 101500).md',
    'X.sync-conflict-20260304-101500-ABCDEFG.md',
    'X-DESKTOP-4F2K9QA.md',
    'X_REMOTE_4121.md',
    'X 2.md',
    'X (1).md',
    'X-Anas-MacBook-Pro.md',
  ].map((name) => [name, file(), 'conflicted copy']),
])('%s gets no agent, and a reason (%#)', async (name, text, reason) => {
  expect(await list({ 'X.md': file(), [name]: text })).toMatchObject({
    issues: [{ id: 'X' }],
    unreadable: [{ problem: expect.stringContaining(reason) }],
  });
});

test('honest names, quoted markers and attachments raise no alarm', async () => {
  const { issues, unreadable } = await list({
    'Phase.md': file(),
    'Phase 2.md': file('', 'Another'),
    'Phase-2.md': file(),
    'fix conflicted copy handling.md': `${file()}\`\`\`\n<<<<<<< HEAD\n=======\n>>>>>>> main\n\`\`\`\n`,
    'comments/Phase/001-me.md': 'Hello',
    '_archive/Old.md': file(),
    'images/a.png': '',
  });
  expect(unreadable).toEqual([]);
  expect(issues).toHaveLength(4);
});

import { describe, expect, test } from 'vitest';
import { sh } from '../support/system.ts';
import { checkedOut, KINDS, repositories, workspaceIn } from './by-hand.ts';

const FEATURE = 'git checkout -qb feature && echo feature > text && git commit -qam Feature';
const LATER = 'echo later > text && git commit -qam Later && git push -q origin main';
const SQUASH = 'git merge -q --squash origin/work && git commit -qm Squashed';
const PUSHED = 'echo a > text && git commit -qam A && echo b > text && git commit -qam B && git push -q origin work';

describe.each(KINDS)('a %s', (kind) => {
  test.each([
    ['on a feature branch', FEATURE],
    ['on a feature branch, with no remote', `${FEATURE} && git remote remove origin`],
    ['detached, with no remote', `${FEATURE} && git checkout -q --detach && git remote remove origin`],
    ['on an unborn branch, with no remote', 'git checkout -q --orphan new && git remote remove origin'],
  ])('starts from the default branch of a source that is %s', async (_, before) => {
    const { agent, chore } = await checkedOut(kind, { before });
    expect([agent('cat text; git status -s; git diff main'), await chore('rescue')]).toEqual(['one', '']);
  });

  test.each([
    ['a branch named like its folder', 'git push -q origin main:fix'],
    ['a branch below its name', 'git push -q origin main:fix/eng-2/old'],
  ])('takes another name where the remote has %s, and pushes under it', async (_, before) => {
    const { agent, chore, remote, said } = await checkedOut(kind, { before, branch: 'fix/eng-2' });
    agent('touch new');
    expect([said, await chore('publish')]).toEqual([
      expect.stringContaining('is on fix-eng-2'),
      `pushed ${remote('git rev-parse fix-eng-2')}`,
    ]);
  });

  test('for a reopened issue starts from the base, though its squashed branch is still there', async () => {
    const { agent, person, chore, remote } = await checkedOut(kind);
    agent(PUSHED);
    person(`${SQUASH} && ${LATER}`);
    agent('rm -rf "$PWD"');
    await chore('checkout');
    expect(agent('git rev-parse HEAD')).toBe(remote('git rev-parse main'));
    agent('touch again');
    await chore('publish');
    expect(remote('git diff --name-only main work')).toBe('again');
  });
});

test("a worktree leaves the user's clashing branch, and the one that the user has checked out, alone", async () => {
  const clash = await checkedOut('linked_worktree', { before: 'git branch continuo', branch: 'continuo/A-1' });
  const taken = await checkedOut('linked_worktree', { before: FEATURE, branch: 'feature' });
  expect([clash, taken].map(({ agent }) => agent('git branch --show-current; cat text'))).toEqual([
    'continuo-A-1\none',
    'feature-2\nfeature',
  ]);
});

test('new issues follow a change of the default branch', async () => {
  const folder = repositories();
  const settings = { checkout_kind: 'linked_worktree', clone_url: 'remote.git' };
  await workspaceIn(folder, settings).chore('checkout');
  const { chore, agent, person, remote } = workspaceIn(folder, settings, { name: 'next' });
  person(`${FEATURE} && git push -q origin feature`);
  remote('git symbolic-ref HEAD refs/heads/feature');
  await chore('checkout');
  expect(agent('cat text')).toBe('feature');
});

test.each([
  ['a squash', SQUASH],
  ['a squash that deleted the branch', `${SQUASH} && git push -q origin :work`],
  ['a rebase', 'git commit -q --allow-empty -m Other && git cherry-pick main..origin/work'],
  ['a plain merge', 'git merge -q --no-ff -m Merged origin/work'],
])('a kept workspace goes on from the base after %s', async (_, merge) => {
  const { agent, person, chore, remote } = await checkedOut('discrete_clone');
  agent(`${PUSHED} && touch unsaved`);
  person(`${merge} && ${LATER}`);
  await chore('refresh');
  expect(agent('git rev-parse HEAD; git status -s')).toBe(`${remote('git rev-parse main')}\n?? unsaved`);
});

test('what was committed after a squash goes on top of the base', async () => {
  const { agent, person, chore } = await checkedOut('discrete_clone');
  agent(`${PUSHED} && touch more && git add more && git commit -qm More`);
  person(`${SQUASH} && ${LATER}`);
  await chore('refresh');
  expect(agent('git log --format=%s')).toBe('More\nLater\nSquashed\nStart');
});

test('a new workspace has the base, and what was pushed after a squash, and needs no forced push', async () => {
  const { agent, person, chore } = await checkedOut('discrete_clone');
  agent(PUSHED);
  person(`${SQUASH} && ${LATER}`);
  agent('touch more && git add more && git commit -qm More && git push -q origin work && rm -rf "$PWD"');
  await chore('checkout');
  expect(agent('cat text; git diff --name-only origin/main; git push -q origin work')).toBe('later\nmore');
});

test.each([
  ['is gone on with', 'new', 'cat new'],
  ['is put on another branch if it conflicts', 'text', "git show $(git branch --list 'work-was-*'):text"],
])('pushed work whose branch was deleted unmerged %s', async (_, file, read) => {
  const { agent, person, chore } = await checkedOut('linked_worktree');
  agent(`echo mine > ${file}`);
  await chore('publish');
  person(`${LATER} :work`);
  agent('rm -rf "$PWD"');
  await chore('checkout');
  expect(agent(read)).toBe('mine');
});

test('a sync that changes are in the way of says so, and one that cannot fetch fails', async () => {
  const { agent, person, chore, folder } = await checkedOut('discrete_clone');
  agent('echo mine > text');
  person(LATER);
  expect([await chore('refresh'), agent('cat text')]).toEqual([expect.stringContaining('stays behind'), 'mine']);
  sh(folder, 'mv remote.git gone.git');
  await expect(chore('refresh')).rejects.toThrow('The fetch from origin failed');
});

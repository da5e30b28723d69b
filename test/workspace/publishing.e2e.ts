import { expect, test } from 'vitest';
import { repositories, workspaceIn } from './by-hand.ts';

async function create(kind = 'discrete_clone') {
  const workspace = workspaceIn(repositories(), { checkout_kind: kind, clone_url: 'remote.git' });
  await workspace.chore('checkout');
  return workspace;
}

test.each([['align'], ['publish']])(
  'what a person took out with a forced push stays out, if %s comes next',
  async (next) => {
    const { chore, agent, person, remote } = await create();
    agent('touch secret first');
    await chore('publish');
    person('git checkout -q work && git rm -q secret && git commit -q --amend -m Clean && git push -qf origin work');
    if (next === 'align') await chore('align');
    agent('touch second');
    await chore('publish');
    expect(remote('git log --name-only --format= main..work').split('\n')).toEqual(['second', 'first']);
  },
);

test("a binary conflict that nobody resolved does not overwrite a person's file", async () => {
  const { chore, agent, person, remote } = await create();
  agent('touch first');
  await chore('publish');
  person("git checkout -q work && printf '\\0person' > binary && git commit -qam Mine && git push -q origin work");
  agent("printf '\\0agent' > binary");
  expect(await chore('publish')).toBe('conflict');
  agent('git merge origin/work || true');
  expect([await chore('publish'), remote('git show work:binary')]).toEqual(['conflict', '\0person']);
});

async function inConflictWithBase() {
  const it = await create();
  it.agent('echo ours > text');
  await it.chore('publish');
  it.person('echo theirs > text && git commit -qam Theirs && git push -q origin main');
  await it.chore('align');
  it.agent('git merge origin/main || true');
  return it;
}

test('markers that the agent committed itself are not pushed', async () => {
  const { chore, agent, remote } = await inConflictWithBase();
  agent('git commit -qam Merge');
  expect([await chore('publish'), remote('git show work:text')]).toEqual(['conflict', 'ours']);
});

test('a merge of the base survives the removal of our own files', async () => {
  const { chore, agent, remote } = await inConflictWithBase();
  agent('echo both > text && mkdir .symphony && touch .symphony/review.md && git add -f . && git commit -qm Merge');
  await chore('publish');
  expect([remote('git rev-list work..main'), remote('git ls-tree --name-only work')]).toEqual([
    '',
    '.gitignore\nbinary\ntext',
  ]);
});

test("a refusal by the remote comes with the remote's words", async () => {
  const { chore, agent, remote } = await create();
  remote("printf '#!/bin/sh\\necho Too large; exit 1' > hooks/pre-receive && chmod +x hooks/pre-receive");
  agent('touch large');
  expect(await chore('publish')).toMatch(/^refused .*Too large/);
});

test('a worktree for a reopened issue starts from the base, not from its merged branch', async () => {
  const { chore, agent, person } = await create('linked_worktree');
  agent('echo old > text');
  await chore('publish');
  person('echo newer > text && git commit -qam Later && git push -q origin main :work');
  agent('rm -rf "$PWD"');
  await chore('checkout');
  expect(agent('cat text')).toBe('newer');
});

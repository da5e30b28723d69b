import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { choreScript } from '../../src/workspace/chores.ts';
import { scratch, sh } from '../support/system.ts';

const SEED = `git init -q -b main person && cd person && echo one > text && printf '\\0one' > binary && git add . && git commit -qm Start
  git clone -q --bare . ../remote.git && git remote add origin ../remote.git`;

/** A workspace on the branch `work`, with the chores run by hand. */
function create(kind = 'discrete_clone') {
  const folder = scratch();
  const path = `${folder}/workspace`;
  const setup = { folder, scope: '', workspace: { checkout_kind: kind, clone_url: 'remote.git', transient_paths: [] } };
  const chore = (name) => {
    const run = { name, path, owner: 'owner', destination: { branch: 'work', base: 'main', message: 'Work' } };
    mkdirSync(path, { recursive: true });
    writeFileSync(`${folder}/script`, choreScript(setup, run, { remote: 'origin' }));
    return sh(path, `sh ${folder}/script`).split('\n').at(-1);
  };
  sh(folder, SEED);
  chore('checkout');
  return {
    chore,
    agent: (script) => sh(path, script),
    person: (script) => sh(`${folder}/person`, `git fetch -q && ${script}`),
    remote: (script) => sh(`${folder}/remote.git`, script),
  };
}

test.each([['align'], ['publish']])('what a person took out with a forced push stays out, if %s comes next', (next) => {
  const { chore, agent, person, remote } = create();
  agent('touch secret first');
  chore('publish');
  person('git checkout -q work && git rm -q secret && git commit -q --amend -m Clean && git push -qf origin work');
  if (next === 'align') chore('align');
  agent('touch second');
  chore('publish');
  expect(remote('git log --name-only --format= main..work').split('\n')).toEqual(['second', 'first']);
});

test("a binary conflict that nobody resolved does not overwrite a person's file", () => {
  const { chore, agent, person, remote } = create();
  agent('touch first');
  chore('publish');
  person("git checkout -q work && printf '\\0person' > binary && git commit -qam Mine && git push -q origin work");
  agent("printf '\\0agent' > binary");
  expect(chore('publish')).toBe('conflict');
  agent('git merge origin/work || true');
  expect([chore('publish'), remote('git show work:binary')]).toEqual(['conflict', '\0person']);
});

function inConflictWithBase() {
  const it = create();
  it.agent('echo ours > text');
  it.chore('publish');
  it.person('echo theirs > text && git commit -qam Theirs && git push -q origin main');
  it.chore('align');
  it.agent('git merge origin/main || true');
  return it;
}

test('markers that the agent committed itself are not pushed', () => {
  const { chore, agent, remote } = inConflictWithBase();
  agent('git commit -qam Merge');
  expect([chore('publish'), remote('git show work:text')]).toEqual(['conflict', 'ours']);
});

test('a merge of the base survives the removal of our own files', () => {
  const { chore, agent, remote } = inConflictWithBase();
  agent('echo both > text && mkdir .symphony && touch .symphony/review.md && git add -f . && git commit -qm Merge');
  chore('publish');
  expect([remote('git rev-list work..main'), remote('git ls-tree --name-only work')]).toEqual(['', 'binary\ntext']);
});

test("a refusal by the remote comes with the remote's words", () => {
  const { chore, agent, remote } = create();
  remote("printf '#!/bin/sh\\necho Too large; exit 1' > hooks/pre-receive && chmod +x hooks/pre-receive");
  agent('touch large');
  expect(chore('publish')).toMatch(/^refused .*Too large/);
});

test('a worktree for a reopened issue starts from the base, not from its merged branch', () => {
  const { chore, agent, person } = create('linked_worktree');
  agent('echo old > text');
  chore('publish');
  person('echo newer > text && git commit -qam Later && git push -q origin main :work');
  agent('rm -rf "$PWD"');
  chore('checkout');
  expect(agent('cat text')).toBe('newer');
});

import { existsSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { branchOf } from '../../src/workspace/branches.ts';
import { sh } from '../support/system.ts';
import { repositories, workspaceIn } from './by-hand.ts';

describe.each([
  ['a worktree of a shared clone', () => ({ checkout_kind: 'linked_worktree', clone_url: 'remote.git' })],
  ['a worktree of a local repository', (source) => ({ checkout_kind: 'linked_worktree', source_repo_path: source })],
  ['a clone', () => ({ checkout_kind: 'discrete_clone', clone_url: 'remote.git' })],
])('%s', (_, settingsFor) => {
  test('is made for many issues at once, each on its own branch', async () => {
    const folder = repositories();
    const names = ['a', 'b', 'c', 'd', 'e', 'f'];
    const workspaces = names.map((name) => workspaceIn(folder, settingsFor(`${folder}/person`), { name }));
    await Promise.all(workspaces.map(({ chore }) => chore('checkout')));
    expect(workspaces.map(({ agent }) => agent('git branch --show-current; cat text; git status -s'))).toEqual(
      names.map((name) => `${name}\none`),
    );
  });

  test('is brought up to date on reuse, and its unsaved work is bundled', async () => {
    const folder = repositories();
    const settings = { base_branch: 'develop', transient_paths: ['tmp', 'out/cache'] };
    const { chore, agent, person } = workspaceIn(folder, { ...settingsFor(`${folder}/person`), ...settings });
    person('git push -q origin main:develop && echo two > text && git commit -qam Two && git push -q origin main');
    await chore('checkout');
    expect(agent('cat text; mkdir tmp; touch tmp/junk; ln -s ../person out; mkdir out/cache')).toBe('one');
    person('git push -q origin main:develop');
    await chore('refresh');
    expect([agent('cat text; ls'), existsSync(`${folder}/person/cache`)]).toEqual(['two\nbinary\nout\ntext', true]);

    agent(`rm out; echo committed > text; git commit -qam Mine; echo untracked > new; touch ignored
      git init -q nested; echo deep > nested/file`);
    const saved = (await chore('rescue')).split('\n');
    const restore = `git clone -q remote.git restored && cd restored
      git fetch -q ${saved.find((file) => !file.includes('+nested'))} '+refs/continuo/*:refs/saved/*'
      git checkout -q $(git for-each-ref --format='%(refname)' refs/saved) && cat text new; ls`;
    expect([saved.length, sh(folder, restore)]).toEqual([2, 'committed\nuntracked\nbinary\nnew\ntext']);
    expect(agent('git for-each-ref refs/continuo')).toBe('');
  });
});

test('a clean workspace leaves no bundle, and a worktree whose folder was deleted is made again', async () => {
  const folder = repositories();
  const settings = { checkout_kind: 'linked_worktree', source_repo_path: `${folder}/person` };
  const { chore, agent, path } = workspaceIn(folder, settings);
  await chore('checkout');
  rmSync(path, { recursive: true });
  await chore('checkout');
  expect([agent('cat text'), await chore('rescue')]).toEqual(['one', '']);
});

test('a plain folder is saved as an archive', async () => {
  const folder = repositories();
  const { chore, agent } = workspaceIn(folder, { checkout_kind: 'directory' });
  await chore('refresh');
  agent('echo notes > notes.txt');
  expect(sh(folder, `tar -xzOf ${await chore('rescue')} ./notes.txt`)).toBe('notes');
});

test('a checkout from nowhere says so', async () => {
  await expect(workspaceIn(repositories(), { clone_url: 'nowhere.git' }).chore('checkout')).rejects.toThrow(
    'does not exist',
  );
});

test.each([
  ['ENG-7', 'ana/eng-7-fix-login', 'ana/eng-7-fix-login'],
  ['ENG-7', '--force', 'continuo/ENG-7'],
  ['ENG-7', 'develop', 'continuo/ENG-7'],
  ['a..b', null, 'continuo/a_dot__dot_b'],
])('the branch of %s, for which the tracker suggests %s, is %s', (identifier, branchName, branch) => {
  expect(branchOf({ identifier, branchName }, `/root/${identifier}`, 'develop')).toBe(branch);
});

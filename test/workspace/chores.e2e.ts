import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Project, PUPPET } from '../support/project.ts';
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

test('the daemon checks out before after_create, refreshes on reuse, and saves the work before it removes', async () => {
  const source = `${repositories()}/person`;
  const workspace = { checkout_kind: 'linked_worktree', source_repo_path: source, transient_paths: ['tmp'] };
  const hooks = { after_create: 'test -f text && touch tmp' };
  const project = await Project.create({
    prompt: 'touch:new',
    settings: { pi: { command: PUPPET }, workspace, hooks },
  });
  const hasTransient = () => existsSync(project.path('workspaces/A-1/tmp'));
  await project.run('--once');
  expect([sh(project.path('workspaces/A-1'), 'git branch --show-current'), hasTransient()]).toEqual([
    'continuo/A-1',
    true,
  ]);
  project.move('A-1', 'Todo');
  await project.run('--once');
  expect([project.summaries().map(({ status }) => status), hasTransient()]).toEqual([
    ['succeeded', 'succeeded'],
    false,
  ]);

  project.move('A-1', 'Done');
  const saved = /its unsaved work is in ([^"]*)/.exec((await project.run('--once')).stderr)[1];
  expect([existsSync(saved), existsSync(project.path('workspaces/A-1'))]).toEqual([true, false]);
  expect(sh(source, 'git worktree list | wc -l')).toBe('1');
});

test('a checkout that fails leaves no folder, and says why', async () => {
  const workspace = { checkout_kind: 'discrete_clone', clone_url: `${repositories()}/remote.git`, base_branch: 'nope' };
  const project = await Project.create({ settings: { pi: { command: PUPPET }, workspace } });
  const daemon = await project.start();
  await expect
    .poll(() => daemon.reasonOf('A-1'))
    .toMatchObject({
      code: 'retry',
      message: expect.stringContaining('has no branch nope. Set workspace.base_branch'),
    });
  expect(existsSync(project.path('workspaces/A-1'))).toBe(false);
});

import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Project, PUPPET } from '../support/project.ts';
import { sh } from '../support/system.ts';
import { repositories } from './by-hand.ts';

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

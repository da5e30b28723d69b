import { existsSync, readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { branchOf } from '../../src/workspace/chores.ts';
import { issueFile, Project, PUPPET } from '../support/project.ts';
import { sh } from '../support/system.ts';

const REMOTE = `git init -q -b trunk source && cd source && echo one > file && echo ignored > .gitignore && git add . && git commit -qm one
  git branch develop && echo two > file && git commit -qam two
  git clone -q --bare . ../remote.git && git remote add origin "$PWD/../remote.git" && git fetch -q && git remote set-head origin -a`;

async function create(workspace, { ids = ['A-1'], hooks = {} } = {}) {
  const files = Object.fromEntries(ids.map((id) => [`issues/${id}.md`, issueFile(id)]));
  const project = await Project.create({ files, settings: { pi: { command: PUPPET }, workspace, hooks } });
  sh(project.folder, REMOTE);
  const once = async () => {
    const { code, stderr } = await project.run('--once');
    expect(code, stderr).toBe(0);
    return stderr;
  };
  return { project, once, inWorkspace: (script, id = 'A-1') => sh(project.path('workspaces', id), script) };
}

describe.each([
  ['a worktree of a shared clone', { checkout_kind: 'linked_worktree', clone_url: 'remote.git' }],
  ['a worktree of a local repository', { checkout_kind: 'linked_worktree', source_repo_path: 'source' }],
  ['a clone', { checkout_kind: 'discrete_clone', clone_url: 'remote.git' }],
])('%s', (_, workspace) => {
  test('is made for many issues at once, each on its own branch, before after_create', async () => {
    const ids = ['A-1', 'A-2', 'A-3', 'A-4', 'A-5', 'A-6'];
    const { project, once, inWorkspace } = await create(workspace, { ids, hooks: { after_create: 'test -f file' } });
    await once();
    expect(project.summaries().map(({ status }) => status)).toEqual(ids.map(() => 'succeeded'));
    expect(ids.map((id) => inWorkspace('git branch --show-current; cat file; git status -s', id))).toEqual(
      ids.map((id) => `continuo/${id}\ntwo`),
    );
  });

  test('is brought up to date on reuse, and its unsaved work is bundled before it is removed', async () => {
    const { project, once, inWorkspace } = await create({
      ...workspace,
      base_branch: 'develop',
      transient_paths: ['tmp', 'out/cache'],
    });
    await once();
    expect(inWorkspace('cat file; mkdir tmp; touch tmp/junk; ln -s ../../source out; mkdir out/cache')).toBe('one');
    sh(project.path('source'), 'git push -q origin trunk:develop');
    project.move('A-1', 'Todo');
    await once();
    expect([inWorkspace('cat file; ls'), existsSync(project.path('source/cache'))]).toEqual(['two\nfile\nout', true]);

    inWorkspace(
      'rm out; echo committed > file; git commit -qam mine; echo untracked > new; touch ignored; git init -q nested; echo deep > nested/file',
    );
    project.move('A-1', 'Done');
    const saved = /its unsaved work is in ([^"]*)/
      .exec(await once())[1]
      .split(' and ')
      .sort();
    expect([existsSync(project.path('workspaces/A-1')), saved.length]).toEqual([false, 2]);
    const restore = (bundle) =>
      `git clone -q remote.git restored && cd restored && git fetch -q ${bundle} '+refs/continuo/*:refs/saved/*' && git checkout -q $(git for-each-ref --format='%(refname)' refs/saved) && cat file new; ls; cd ..; rm -rf restored`;
    expect(sh(project.folder, restore(saved.find((file) => !file.includes('+nested'))))).toBe(
      'committed\nuntracked\nfile\nnew',
    );
    expect(sh(project.path('source'), 'git worktree list | wc -l; git for-each-ref refs/continuo')).toBe('1');
  });
});

test('a clean workspace leaves no bundle, and a worktree whose folder was deleted is made again', async () => {
  const { project, once, inWorkspace } = await create({ checkout_kind: 'linked_worktree', source_repo_path: 'source' });
  await once();
  rmSync(project.path('workspaces/A-1'), { recursive: true });
  project.move('A-1', 'Todo');
  await once();
  expect(inWorkspace('cat file')).toBe('two');
  project.move('A-1', 'Done');
  expect(await once()).toContain('"workspace removed"');
  expect(readdirSync(project.path('workspaces/.continuo/rescued'))).toEqual([]);
});

test('a plain folder is saved as an archive', async () => {
  const { project, once, inWorkspace } = await create({});
  await once();
  inWorkspace('echo notes > notes.txt');
  project.move('A-1', 'Done');
  const archive = /its unsaved work is in ([^"]*)/.exec(await once())[1];
  expect(sh(project.folder, `tar -xzOf ${archive} ./notes.txt`)).toBe('notes');
});

test.each([
  [{ clone_url: 'nowhere.git' }, 'does not exist'],
  [{ clone_url: 'remote.git', base_branch: 'nope' }, 'has no branch nope. Set workspace.base_branch'],
])('a checkout that fails (%j) leaves no folder, and says why', async (workspace, cause) => {
  const { project } = await create({ checkout_kind: 'discrete_clone', ...workspace });
  const daemon = await project.start();
  await expect
    .poll(() => daemon.reasonOf('A-1'))
    .toMatchObject({ code: 'retry', message: expect.stringContaining(cause) });
  expect(existsSync(project.path('workspaces/A-1'))).toBe(false);
});

test.each([
  ['ENG-7', 'ana/eng-7-fix-login', 'ana/eng-7-fix-login'],
  ['ENG-7', '--force', 'continuo/ENG-7'],
  ['ENG-7', 'develop', 'continuo/ENG-7'],
  ['a..b', null, 'continuo/a_dot__dot_b'],
])('the branch of %s, for which the tracker suggests %s, is %s', (identifier, branchName, branch) => {
  expect(branchOf({ identifier, branchName }, `/root/${identifier}`, 'develop')).toBe(branch);
});

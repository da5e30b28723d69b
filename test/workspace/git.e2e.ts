import { expect, test } from 'vitest';
import { Project, PUPPET } from '../support/project.ts';
import { sh } from '../support/system.ts';
import { repositories } from './by-hand.ts';

test('hooks and agents get their ports and copies, and a workspace keeps the branch that it was given', async () => {
  const source = `${repositories()}/person`;
  sh(source, 'echo secret > .env.test && git branch continuo');
  const project = await Project.create({
    prompt: 'env',
    settings: {
      pi: { command: PUPPET },
      hooks: { after_create: 'echo $CONTINUO_PORT $CONTINUO_PORT_COUNT $(cat .env.test) > hook' },
      workspace: {
        checkout_kind: 'linked_worktree',
        source_repo_path: source,
        copy_files: ['.env.*'],
        port_range: '41000-41999',
      },
    },
  });
  const inWorkspace = (script) => sh(project.path('workspaces/A-1'), script);
  expect((await project.run('--once')).stderr).toContain('so the workspace is on continuo-A-1');
  expect(inWorkspace('cat hook')).toBe('41000 10 secret');
  expect(JSON.parse(inWorkspace('cat env.json'))).toMatchObject({ CONTINUO_PORT: '41000', ITERVOX_PORT: '41000' });

  sh(source, 'git branch -qD continuo && echo two > text && git commit -qam Two && git push -q origin main');
  project.move('A-1', 'Todo');
  await project.run('--once');
  expect(inWorkspace('git branch --show-current; cat text')).toBe('continuo-A-1\ntwo');
});

test("a lock that a killed git left in a hook's clone is gone before the next attempt", async () => {
  const hooks = { after_create: `git clone -q ${repositories()}/remote.git app && touch app/.git/index.lock` };
  const project = await Project.create({ settings: { pi: { command: PUPPET }, hooks } });
  await project.run('--once');
  project.move('A-1', 'Todo');
  await project.run('--once');
  expect(sh(project.path('workspaces/A-1/app'), 'touch new && git add new && git status -s')).toBe('A  new');
});

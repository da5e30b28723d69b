import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { issueFile, Project, PUPPET } from '../support/project.ts';
import { isAlive } from '../support/system.ts';

const create = (hooks, more) => Project.create({ settings: { pi: { command: PUPPET }, hooks }, ...more });

test('hooks run in the workspace, with the issue as variables and never as code', async () => {
  const files = { 'issues/A 1.md': issueFile(`'$(touch pwned) "quoted"'`, 'labels: [Bug, ui]\n') };
  const script =
    'printf "%s|" "$PWD" "$CONTINUO_ISSUE_IDENTIFIER" "$CONTINUO_ISSUE_TITLE" "$CONTINUO_ISSUE_LABELS" "$GITHUB_TOKEN" > "$CONTINUO_WORKFLOW_DIR/seen"';
  const project = await create({ before_run: script }, { files, env: { GITHUB_TOKEN: 'hooks-get-this' } });
  await project.run('--once');
  const [cwd, ...variables] = project.read('seen').split('|');
  expect(cwd).toMatch(/\/workspaces\/A_1-[0-9a-f]{16}$/);
  expect(variables).toEqual(['A 1', '$(touch pwned) "quoted"', 'bug,ui', 'hooks-get-this', '']);
});

test('a timeout ends the whole process tree, and the output is cut short and cleaned', async () => {
  const script = `(trap '' TERM; env -i sh -c 'echo $$ > ../../pid; exec sleep 600') & seq 1 100000; echo "$GITHUB_TOKEN"; wait`;
  const project = await create(
    { after_create: script, timeout_ms: 3000 },
    { env: { GITHUB_TOKEN: 'ghp_very_secret' } },
  );
  const daemon = await project.start();
  await expect.poll(async () => (await daemon.reasonOf('A-1'))?.code).toBe('retry');
  const { message } = await daemon.reasonOf('A-1');
  // The shell may live just long enough to add that its child was killed.
  expect(message).toMatch(/^hooks.after_create timed out after 3 s\. It printed: ….*100000\n\[secret\]/s);
  expect(message.length).toBeLessThan(2200);
  expect([isAlive(Number(project.read('pid'))), existsSync(project.path('workspaces/A-1'))]).toEqual([false, false]);
});

test('what a hook leaves in the background serves the agent, and ends with the attempt', async () => {
  const project = await create({
    before_run: 'sleep 600 & echo $! > ../../pid',
    after_run: 'kill -0 "$(cat ../../pid)" && touch ../../alive',
  });
  await project.run('--once');
  expect([project.read('alive'), isAlive(Number(project.read('pid')))]).toEqual(['', false]);
});

test('a workspace that a hook has turned into a link gets no agent', async () => {
  const project = await create(
    { before_run: 'cd .. && rmdir A-1 && ln -s ../issues A-1' },
    { prompt: 'touch:escaped' },
  );
  const daemon = await project.start();
  await expect
    .poll(() => daemon.reasonOf('A-1'))
    .toMatchObject({ code: 'retry', message: expect.stringContaining('symbolic link') });
  expect(project.read('issues/escaped')).toBeUndefined();
});

test('an attempt keeps the hooks it started with, through an edit and a restart', async () => {
  const project = await create({ after_run: 'echo old > ../../ran' }, { prompt: 'touch:here await:go' });
  const daemon = await project.start();
  await expect.poll(() => project.read('workspaces/A-1/here')).toBeDefined();
  await daemon.kill();
  project.setWorkflow({ pi: { command: PUPPET }, hooks: { after_run: 'echo new > ../../ran' } });
  project.write({ 'workspaces/A-1/go': '' });
  await project.run('--once');
  expect(project.read('ran')).toBe('old\n');
});

import { expect, test } from 'vitest';
import { Project, PUPPET } from '../support/project.ts';

test('a broken agent fails --once, and the next run works as soon as its command is mended', async () => {
  const project = await Project.create({ settings: { pi: { command: 'no-such-pi' } } });
  expect([(await project.run('--once')).code, (await project.run('--once')).code, project.summaries().length]).toEqual([
    1, 1, 1,
  ]);
  project.setWorkflow({ pi: { command: PUPPET } });
  expect([(await project.run('--once')).code, project.stateOf('A-1')]).toEqual([0, 'In Review']);
});

test('a paused issue can be resumed between runs, with no daemon', async () => {
  const settings = { pi: { command: PUPPET }, agent: { max_retries: 1, max_retry_backoff_ms: 1 } };
  const project = await Project.create({ prompt: 'exit:1', settings });
  expect(await project.run('--once')).toMatchObject({ code: 0, stderr: expect.stringContaining('retries_exhausted') });
  project.setWorkflow(settings, 'tokens:1');
  expect(await project.run('resume', 'A-9')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('none has worked on A-9'),
  });
  expect((await project.run('resume', 'a-1')).stdout).toContain('takes effect when the next one starts');
  await project.run('--once');
  expect(project.stateOf('A-1')).toBe('In Review');
});

import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';
import { isAlive } from '../support/system.ts';
import { expectFinished, go, midToolCall } from './restarts.ts';

test('after SIGKILL of the daemon, the real Pi is reattached in the middle of a tool call', async () => {
  const { project, daemon, pid } = await midToolCall();
  await daemon.kill();
  const second = await project.start();
  expect([(await second.get('state')).counts.running, isAlive(pid)]).toEqual([1, true]);
  await second.kill();
  go(project);
  await expectFinished(project, ['succeeded'], 220);
  expect([project.requests.length, isAlive(pid)]).toEqual([2, false]);
});

test('a second daemon on the same state is refused, and told of the first', async () => {
  const project = await Project.create({ files: { 'issues/README.md': '' } });
  const first = await project.start();
  expect(await project.run()).toMatchObject({ code: 1, stderr: expect.stringContaining(`pid ${first.child.pid}`) });
  expect((await project.json('status')).counts.running).toBe(0);
});

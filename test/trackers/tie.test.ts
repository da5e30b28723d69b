import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { trackerOf } from '../../src/services/trackers.ts';
import { Project } from '../support/project.ts';
import { scratch } from '../support/system.ts';
import { githubRig, STATES, trackerSettings } from '../support/trackers.ts';

async function daemonOn(repository, stateDir, rig) {
  const { service, add } = rig ?? (await githubRig());
  if (!rig) await add();
  const daemon = { repository, service };
  const tracker = trackerOf(
    () => trackerSettings({ ...service.settings, ...STATES, repository: daemon.repository }),
    stateDir,
  );
  return Object.assign(daemon, { tracker, poll: async () => (await tracker()).byStates(['Todo']) });
}

test('a running daemon takes a corrected repository, refuses another once it has issues, and goes on when that is undone', async () => {
  const daemon = await daemonOn('owner/typo');
  await expect(daemon.poll()).rejects.toThrow('no repository owner/typo');
  daemon.repository = 'owner/app';
  await daemon.poll();

  daemon.repository = 'owner/other';
  daemon.service.requests.length = 0;
  await expect(daemon.poll()).rejects.toThrow(/owner\/other.*issues of .*owner\/app.*--state-dir/);
  expect(daemon.service.requests).toEqual([]);
  daemon.repository = 'Owner/App';
  await expect(daemon.tracker()).resolves.toBeDefined();
});

test('the state directory keeps its repository for the next daemon, until its file is deleted', async () => {
  const stateDir = scratch();
  const first = await daemonOn('owner/app', stateDir);
  await first.poll();
  const second = await daemonOn('owner/renamed', stateDir, first);
  await expect(second.tracker()).rejects.toThrow(`delete ${join(stateDir, 'repository')}`);
  rmSync(join(stateDir, 'repository'));
  await expect(second.tracker()).resolves.toBeDefined();
});

test("the command refuses another repository's issues on the same state, and asks GitHub nothing", async () => {
  const { service, add } = await githubRig();
  await add();
  const settings = (repository) => ({ tracker: { ...service.settings, repository }, agents: { profiles: {} } });
  const project = await Project.create({ files: {}, settings: settings('owner/app') });
  expect((await project.run('--once')).code).toBe(0);
  project.setWorkflow(settings('owner/other'));
  service.requests.length = 0;
  const { code, stderr } = await project.run('--once');
  expect([code, service.requests]).toEqual([1, []]);
  expect(stderr).toMatch(/owner\/other.*issues of .*owner\/app/);
});

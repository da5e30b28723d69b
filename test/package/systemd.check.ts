import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { bash, Project, replies } from '../support/project.ts';
import { hasProgram, isAlive, need, scratch } from '../support/system.ts';
import { run, start } from './installed.ts';
import { environmentOn, npm, ROOT } from './release.ts';

const UNIT = readFileSync(join(ROOT, 'templates/systemd/continuo.service'), 'utf8');
const valuesOf = (key) => [...UNIT.matchAll(new RegExp(`^${key}=(.*)$`, 'gm'))].map(([, value]) => value);

test('systemd finds nothing wrong with the unit', (context) => {
  need(context, 'systemd-analyze', hasProgram('systemd-analyze'));
  // An unknown key or a bad value is only a warning, with exit code 0.
  const complaints = (text) => {
    const { status, stderr } = run(['systemd-analyze', 'verify', './continuo.service'], {
      cwd: scratch({ 'continuo.service': text }),
    });
    return stderr.split('\n').filter((line) => status !== 0 || line.includes('continuo.service'));
  };
  expect(complaints(UNIT)).toEqual([]);
  expect(complaints(UNIT.replace('KillMode=process', 'KillMode=daemon'))).not.toEqual([]);
});

test("an agent works on while the unit's command is stopped as systemd would, upgraded and started", async () => {
  const { tarball, oldNode } = inject('release');
  const prefix = scratch();
  const install = () => npm(prefix, oldNode, 'install', '--global', `--prefix=${prefix}`, tarball);
  install();
  const wait = bash('echo $PPID > pi.pid; while [ ! -e go ]; do sleep 0.1; done');
  const project = await Project.create({ model: replies(wait, { text: 'Done.' }) });
  const command = valuesOf('ExecStart')[0].split(' ');
  const options = {
    cwd: project.folder,
    env: {
      ...Object.fromEntries(valuesOf('Environment').map((pair) => pair.split('='))),
      ...environmentOn(project.path('home'), oldNode, join(prefix, 'bin')),
    },
  };

  const first = await start(command, options);
  await expect.poll(() => project.read('workspaces/A-1/pi.pid')).toMatch(/\d/);
  const agent = Number(project.read('workspaces/A-1/pi.pid'));
  // That mode signals the main process alone.
  expect(valuesOf('KillMode')).toEqual(['process']);
  first.child.kill('SIGTERM');
  expect(await first.exited).toBe(0);
  install();
  expect(isAlive(agent)).toBe(true);

  const second = await start(command, options);
  project.write({ 'workspaces/A-1/go': '' });
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect([project.summaries().map(({ status }) => status), project.requests.length]).toEqual([['succeeded'], 2]);
  second.child.kill('SIGTERM');
  await second.exited;

  project.setWorkflow({ polling: { interval_ms: 'often' } });
  expect([String(run(command, options).status)]).toEqual(valuesOf('RestartPreventExitStatus'));
});

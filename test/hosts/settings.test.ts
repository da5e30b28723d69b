import { expect, test } from 'vitest';
import { commandFor } from '../../src/hosts/transport.ts';
import { hookEnvironment, portableEnvironment } from '../../src/workflow/environments.ts';
import { load } from '../workflow/loading.ts';

const LOCAL = 'tracker: { kind: local }\n';

test.each([
  ['~/work', 'work'],
  ['$HOME/a/b', 'a/b'],
  ['work', 'work'],
  ['/srv/work', '/srv/work'],
  ['null', expect.stringMatching(/^\.continuo\/workspaces\/[^/]+$/)],
])('the root %s is %s on a host', async (root, expected) => {
  expect((await load(`${LOCAL}workspace:\n  root: ${root}`)).remoteRoot).toEqual(expected);
});

test.each([
  ['build', '-- build sh'],
  ['ci@build.example.com:2222', '-l ci -p 2222 -- build.example.com sh'],
  ['[::1]:22', '-p 22 -- ::1 sh'],
])('%s is given to ssh as %s', (host, expected) => {
  expect(commandFor(host, {}).join(' ').split('=none ')[1]).toBe(expected);
});

test.each(['-oProxyCommand=x', 'a b', 'ci@-x', 'build:ssh'])('%s is refused as a host', async (host) => {
  await expect(load(`${LOCAL}worker: { ssh_hosts: ['${host}'] }`)).rejects.toThrow('must be host, user@host');
});

test.each([
  ['.env', { files: { '.env': 'CONTINUO_TOKEN=steers-the-daemon\nGH_TOKEN=dummy\n' } }],
  ['the shell', { env: { CONTINUO_TOKEN: 'steers-the-daemon', GH_TOKEN: 'dummy' } }],
])("the daemon's token from %s reaches a hook on its own machine, and none on a host", async (_, given) => {
  const workflow = await load(LOCAL, given);
  const issue = { id: '1', identifier: 'A-1', title: 'First', state: 'Todo', labels: [], excluded: null };
  const local = hookEnvironment(workflow, { root: '/work', path: '/work/A-1', folder: '/project' }, issue);
  const remote = portableEnvironment(workflow, local);
  expect([local.CONTINUO_TOKEN, remote.GH_TOKEN]).toEqual(['steers-the-daemon', 'dummy']);
  expect(Object.values(remote)).not.toContain('steers-the-daemon');
});

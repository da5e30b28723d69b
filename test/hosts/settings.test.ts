import { expect, test } from 'vitest';
import { commandFor } from '../../src/hosts/transport.ts';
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

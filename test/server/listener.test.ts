import { expect, onTestFinished, test, vi } from 'vitest';
import { Listener } from '../../src/server/listener.ts';
import { call, UPGRADE } from './daemons.ts';

// As when a build or an install has replaced their files under the daemon.
vi.mock('../../src/server/app.ts', () => Promise.reject(new Error('Cannot find module')));
vi.mock('../../src/server/sockets.ts', () => Promise.reject(new Error('Cannot find module')));

test('a server whose routes cannot be loaded says so, and neither crashes nor fails to close', async () => {
  const errors = [];
  const dir = { token: () => 'token', lastPort: () => 0, keepPort() {} };
  const log = { error: (message) => errors.push(message) };
  const listener = new Listener({ parts: { dir, log } }, { host: '127.0.0.1', port: 0 });
  onTestFinished(listener.close);
  await listener.listen();
  expect(await call(listener, '/api/v1/state')).toMatchObject({ status: 503, code: 'unavailable' });
  await expect(call(listener, '/api/v1/ws', { headers: UPGRADE })).rejects.toThrow('socket hang up');
  await listener.close();
  expect(errors).toEqual([expect.stringContaining('Restart the daemon'), expect.stringContaining('WebSocket')]);
});

import { createHmac } from 'node:crypto';
import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Client } from '../../src/client/index.ts';
import { ROUTES } from '../../src/server/routes/all.ts';
import { shared } from '../support/lifetime.ts';
import { call, follow, startPuppets, UPGRADE } from './daemons.ts';

const pathOf = ({ path }) => path.replaceAll(/:\w+/g, 'A-1');
const bearer = (token) => ({ authorization: `Bearer ${token}` });
const idleDaemon = shared(() => startPuppets({}));

test('on loopback, reading and refresh need no token, and everything else does', async () => {
  const own = 'a token of my own';
  const { project, daemon, token } = await startPuppets(
    { 'A-1': 'hang' },
    { settings: { server: { token: '$OWN' } }, env: { OWN: own } },
  );
  expect(statSync(project.path('.continuo/state/token')).mode & 0o777).toBe(0o600);
  for (const route of ROUTES) {
    const isSteering =
      (route.method === 'POST' && route.path !== '/api/v1/refresh') || route.path.endsWith('/leftovers');
    for (const headers of [{}, bearer('wrong')]) {
      const { status } = await call(daemon, pathOf(route), { method: route.method, headers });
      expect(status === 401, route.path).toBe(isSteering);
    }
  }
  for (const good of [token, own]) expect((await new Client(daemon.url, { token: good }).drain()).draining).toBe(true);
  expect(daemon.stderr).not.toContain(token);
});

test('Host and Origin are checked on HTTP and on both WebSockets', async () => {
  const server = { allowed_hosts: ['proxy.example'], allowed_origins: ['http://localhost:5173'] };
  const { daemon, token } = await startPuppets({}, { settings: { server } });
  const { port } = new URL(daemon.url);
  for (const [path, base, ok] of [
    ['/api/v1/state', {}, 200],
    ['/api/v1/ws', UPGRADE, 101],
    ['/api/v1/inspect', UPGRADE, 101],
  ]) {
    const outcome = async (headers) => {
      const { status, code } = await call(daemon, path, { headers: { ...base, ...headers } });
      return code ?? status;
    };
    expect(await outcome({ host: `localhost:${port}` })).toBe(ok);
    expect(await outcome({ origin: daemon.url })).toBe(ok);
    expect(await outcome({ origin: 'http://localhost:5173' })).toBe(ok);
    for (const host of ['other.example', `127.0.0.1.other.example:${port}`, 'localhost.other.example'])
      expect(await outcome({ host, ...bearer(token) })).toBe('forbidden_host');
    for (const origin of ['https://other.example', 'http://127.0.0.1:1', 'null'])
      expect(await outcome({ origin, ...bearer(token) })).toBe('forbidden_origin');
    expect(await outcome({ host: 'proxy.example' })).toBe('unauthorized');
    expect(await outcome({ host: 'proxy.example', origin: 'https://proxy.example', ...bearer(token) })).toBe(ok);
  }

  const origin = 'http://localhost:5173';
  const preflight = {
    origin,
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'authorization',
  };
  expect((await call(daemon, '/api/v1/drain', { method: 'OPTIONS', headers: preflight })).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-headers': 'authorization',
  });
  for (const path of ['/api/v1/state', '/api/v1/no-such-issue'])
    expect((await call(daemon, path, { headers: { origin } })).headers['access-control-allow-origin']).toBe(origin);
  expect((await call(daemon, '/api/v1/state')).headers['access-control-allow-origin']).toBeUndefined();
});

test('listening on every address, all but the health routes and signed webhooks need the token', async () => {
  const secret = 'webhook-secret';
  const settings = { server: { host: '0.0.0.0' }, tracker: { webhook_secret: '$HOOK' } };
  const { project, daemon, token, client } = await startPuppets({}, { settings, env: { HOOK: secret } });
  expect(daemon.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const pages = ['/', '/inspect', '/assets/app.js', '/nowhere'].map((path) => ({ method: 'GET', path }));
  for (const route of [...ROUTES, ...pages]) {
    const { status } = await call(daemon, pathOf(route), { method: route.method });
    expect(status === 401, route.path).toBe(!['/healthz', '/readyz'].includes(route.path));
  }
  for (const path of ['/api/v1/ws', '/api/v1/inspect'])
    expect((await call(daemon, path, { headers: UPGRADE })).status).toBe(401);

  expect((await call(daemon, '/')).headers['www-authenticate']).toMatch(/^Basic /);
  expect((await call(daemon, '/metrics', { auth: `anyone:${token}` })).status).toBe(200);
  const followed = follow(client);
  await expect.poll(() => followed.frames[0]?.type).toBe('snapshot');
  expect((await project.run('status')).code).toBe(0);

  const signature = `sha256=${createHmac('sha256', secret).update('{}').digest('hex')}`;
  const headers = { host: 'tunnel.example', 'x-hub-signature-256': signature };
  expect((await call(daemon, '/api/v1/webhooks/github', { method: 'POST', headers, body: '{}' })).status).toBe(200);
});

test('a reader behind a proxy that rewrites Host needs the token', async () => {
  const { daemon, token } = await idleDaemon();
  for (const name of ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip']) {
    const status = async (path, headers) => (await call(daemon, path, { headers: { [name]: 'a', ...headers } })).status;
    expect([await status('/api/v1/state'), await status('/api/v1/ws', UPGRADE)], name).toEqual([401, 401]);
    expect([await status('/healthz'), await status('/api/v1/state', bearer(token))], name).toEqual([200, 200]);
  }
});

test("another site's page may link to the dashboard, but not make requests that carry no Origin", async () => {
  const { daemon } = await idleDaemon();
  const outcome = async (path, site, dest) => {
    const { status, code } = await call(daemon, path, { headers: { 'sec-fetch-site': site, 'sec-fetch-dest': dest } });
    return code ?? status;
  };
  for (const site of ['cross-site', 'same-site']) {
    for (const dest of ['image', 'iframe', 'empty'])
      expect(await outcome('/api/v1/issues/A-9', site, dest)).toBe('forbidden_origin');
    expect(await outcome('/', site, 'document')).toBe(200);
  }
  expect(await outcome('/api/v1/state', 'same-origin', 'empty')).toBe(200);
});

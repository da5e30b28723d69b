import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { LinearApi } from '../../src/services/linear/api/client.ts';
import { scratch } from '../support/system.ts';

async function meterAfterStart(stateDir, token = 'secret-token') {
  vi.resetModules();
  const { keepHoldsIn, meterOf } = await import('../../src/trackers/quota.ts');
  keepHoldsIn(stateDir);
  return meterOf('Linear', 'http://127.0.0.1', token);
}

test('a hold outlives a restart, for its own token alone, and its file has no token in it', async () => {
  const stateDir = scratch();
  const { message } = (await meterAfterStart(stateDir)).hold(Date.now() + 600_000);
  const meter = await meterAfterStart(stateDir);
  expect(() => meter.admit(true)).toThrow(message);
  expect((await meterAfterStart(stateDir, 'another')).quota).toBeNull();
  expect(readFileSync(join(stateDir, 'rate-limits.json'), 'utf8')).not.toContain('secret-token');
});

test('the reserve for writes outlives a restart, and a damaged file is replaced', async () => {
  const stateDir = scratch({ 'rate-limits.json': '{"' });
  (await meterAfterStart(stateDir)).note('requests', { remaining: 1, limit: 100, resetAt: Date.now() + 600_000 });
  const meter = await meterAfterStart(stateDir);
  expect(() => meter.admit()).toThrow('kept for writes');
});

test("Linear's answer is refused once it passes the byte limit", async () => {
  const server = createServer((_, response) => {
    response.setHeader('content-type', 'application/json');
    response.end(`{"data":{}}${' '.repeat(33 * 2 ** 20)}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const api = new LinearApi({ endpoint: `http://127.0.0.1:${server.address().port}`, token: 't', timeoutMs: 30_000 });
  const before = globalThis.fetch;
  const answer = api.request('{ viewer { id } }', {}, z.object({}));
  expect(globalThis.fetch).toBe(before);
  await expect(answer).rejects.toThrow("Linear's answer is longer than 33554432 bytes");
});

import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';

const LIMITS = { primary: { usedPercent: 42, resetsAt: 2_000_000_000 } };

/** As much of Codex's app-server as begins a turn that never ends. */
const APP_SERVER = `
const say = (message) => console.log(JSON.stringify(message));
require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method } = JSON.parse(line);
  if (id !== undefined) say({ id, result: { thread: { id: 'thread7' }, turn: { id: 'turn9' } } });
  if (method === 'turn/start') say({ method: 'account/rateLimits/updated', params: { rateLimits: ${JSON.stringify(LIMITS)} } });
});`;

test("the state has an agent's rate limits, and its session as THREAD-TURN, after a restart too", async () => {
  const project = await Project.create();
  project.write({ 'app-server.cjs': APP_SERVER });
  project.setWorkflow({ codex: { command: `${process.execPath} ${project.path('app-server.cjs')}` } });
  const running = [{ session_id: 'thread7-turn9' }];
  const first = await project.start();
  await expect.poll(() => first.get('state')).toMatchObject({ rate_limits: LIMITS, running });
  await first.kill();
  const second = await project.start();
  await expect.poll(() => second.get('state'), { timeout: 5000 }).toMatchObject({ running });
});

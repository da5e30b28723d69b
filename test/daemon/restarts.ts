import { expect } from 'vitest';
import { bash, Project, replies } from '../support/project.ts';

const usage = { input: 100, output: 10 };
export const WAIT = { ...bash('echo $PPID > pi.pid; while [ ! -e go ]; do sleep 0.05; done'), usage };
export const DONE = { text: 'Done.', usage };
export const go = (project) => project.write({ 'workspaces/A-1/go': '' });
export const jobFile = async (project, name) => `.continuo/state/jobs/${(await project.jobs.list())[0]}/${name}`;

export async function midToolCall(settings = {}) {
  const project = await Project.create({ model: replies(WAIT, DONE), settings });
  const daemon = await project.start();
  await expect.poll(() => project.read('workspaces/A-1/pi.pid')).toMatch(/\d/);
  return { project, daemon, pid: Number(project.read('workspaces/A-1/pi.pid')) };
}

export async function expectFinished(project, statuses, tokens) {
  const daemon = await project.start();
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(project.summaries().map(({ status }) => status)).toEqual(statuses);
  if (tokens) expect((await daemon.get('state')).codex_totals.total_tokens).toBe(tokens);
  return daemon;
}

export function expectResumed(project) {
  const prompts = project.requests
    .at(-1)
    .filter(({ role }) => role === 'user')
    .map(({ text }) => text.split('\n')[0]);
  expect(prompts).toEqual(['Work on A-1: First', 'Continue with A-1: First']);
}

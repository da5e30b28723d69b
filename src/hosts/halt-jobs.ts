import type { Jobs } from './host.ts';

/** Returns how many were still at work. Their folders stay, so that the next daemon reads what they did. */
export async function haltJobs(jobs: Jobs): Promise<number> {
  const orphans = await jobs.haltOrphans();
  const names = await jobs.list();
  const statuses = await Promise.all(names.map((name) => jobs.status(name)));
  await Promise.all(names.map((name) => jobs.halt(name)));
  return orphans.length + statuses.filter(({ exit }) => exit === null).length;
}

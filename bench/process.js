import { readdirSync, readFileSync } from 'node:fs';

/** What /proc counts times in, on every Linux. */
const TICK_MS = 10;

/** The CPU time of all its threads, and that of the children it has waited for. */
export function cpuOf(pid) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const [user, system, childUser, childSystem] = stat.slice(stat.lastIndexOf(')')).split(' ').slice(12, 16).map(Number);
  return { ownMs: (user + system) * TICK_MS, childrenMs: (childUser + childSystem) * TICK_MS };
}

const statusOf = (pid, field) =>
  new RegExp(`^${field}:\\s+(.*)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];

export const residentMbOf = (pid) => Number.parseInt(statusOf(pid, 'VmRSS'), 10) / 1024;

export const peakMbOf = (pid) => Number.parseInt(statusOf(pid, 'VmHWM'), 10) / 1024;

export const descriptorsOf = (pid) => readdirSync(`/proc/${pid}/fd`).length;

export const lastCore = () => /\d+$/.exec(statusOf('self', 'Cpus_allowed_list'))[0];

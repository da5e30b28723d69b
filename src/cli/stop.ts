import { existsSync } from 'node:fs';
import { LocalJobs } from '../hosts/local-jobs.ts';
import { tryLock } from '../store/lock.ts';
import type { StateDir } from '../store/state-dir.ts';
import { ask, DaemonUnreachable, isDaemonRunning, type RemoteOptions, stateDirOf } from './client.ts';
import { print, printJson } from './print.ts';

/** Longer than the supervisor tree takes to give up on its children. */
const SHUTDOWN_LIMIT_MS = 90_000;

/** Returns how many were still at work. Their folders stay, so that the next daemon reads what they did. */
async function haltJobs(dir: StateDir): Promise<number> {
  const jobs = new LocalJobs(dir.jobs);
  const names = await jobs.list();
  const statuses = await Promise.all(names.map((name) => jobs.status(name)));
  await Promise.all(names.map((name) => jobs.halt(name)));
  return statuses.filter(({ exit }) => exit === null).length;
}

export async function stop(options: RemoteOptions & { keepAgents?: boolean }): Promise<void> {
  const dir = stateDirOf(options);
  const keepAgents = options.keepAgents ?? false;
  const hadDaemon = isDaemonRunning(dir);
  if (hadDaemon) {
    // One that does not answer is usually stopping already, and the lock will tell.
    await ask(dir, 'POST', `stop?keep_agents=${keepAgents}`).catch((error) => {
      if (!(error instanceof DaemonUnreachable)) throw error;
    });
  }

  let halted = 0;
  if (existsSync(dir.lock)) {
    const lock = tryLock(dir, SHUTDOWN_LIMIT_MS);
    if (!lock)
      throw new Error(
        `The daemon (pid ${dir.readCard()?.pid}) has not stopped. Killing it is safe: the next start goes on from here.`,
      );
    if (!keepAgents) halted = await haltJobs(dir);
    lock.release();
  }

  if (options.json)
    return printJson({ daemon_stopped: hadDaemon, agents_kept: keepAgents, leftover_jobs_ended: halted });
  const leftovers =
    halted > 0
      ? ` Ended ${halted} ${halted === 1 ? 'agent or hook' : 'agents or hooks'} that ${halted === 1 ? 'was' : 'were'} still running.`
      : '';
  if (hadDaemon)
    print(
      keepAgents
        ? 'The daemon has stopped. Its agents keep working.'
        : `The daemon and its agents have stopped.${leftovers}`,
    );
  else print(`No daemon was running on ${dir.path}.${leftovers}`);
}

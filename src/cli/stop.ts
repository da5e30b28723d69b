import { messageOf } from '../../machines/domain/failure.ts';
import { Fleet } from '../hosts/fleet.ts';
import { haltJobs } from '../hosts/halt-jobs.ts';
import { LocalJobs } from '../hosts/local-jobs.ts';
import { tryLock } from '../store/lock.ts';
import type { StateDir } from '../store/state-dir.ts';
import { oneLine } from '../text/terminal.ts';
import { ask, DaemonUnreachable, isDaemonRunning, type RemoteOptions, stateDirOf } from './client.ts';
import { print, printJson } from './print.ts';

/** Longer than the supervisor tree takes to give up on its children. */
const SHUTDOWN_LIMIT_MS = 90_000;
const HOST_LIMIT_MS = 60_000;

interface Halted {
  count: number;
  unreachable: { host: string; error: string }[];
}

/** On this machine, and on every host that the state directory's daemon was using. */
async function haltEverywhere(dir: StateDir): Promise<Halted> {
  const fleet = new Fleet(dir.hosts, { portable: (env) => env });
  const halted: Halted = { count: await haltJobs(new LocalJobs(dir.jobs)), unreachable: [] };
  await Promise.all(
    fleet.inUse().map(async (name) => {
      const { jobs, link } = fleet.get(name);
      const signal = AbortSignal.timeout(HOST_LIMIT_MS);
      signal.addEventListener('abort', () => link.disconnect());
      try {
        await fleet.connect(name, null, process.env, signal);
        const count = await Promise.race([haltJobs(jobs), link.hold()]);
        halted.count += count;
      } catch (error) {
        halted.unreachable.push({ host: name, error: messageOf(error) });
      } finally {
        link.disconnect();
      }
    }),
  );
  return halted;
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

  const lock = tryLock(dir, SHUTDOWN_LIMIT_MS);
  if (!lock)
    throw new Error(
      `The daemon (pid ${dir.readCard()?.pid ?? 'unknown'}) has not stopped. Killing it is safe: the next start goes on from here.`,
    );
  const { count: halted, unreachable }: Halted = keepAgents ? { count: 0, unreachable: [] } : await haltEverywhere(dir);
  lock.release();

  if (options.json)
    return printJson({
      daemon_stopped: hadDaemon,
      agents_kept: keepAgents,
      leftover_jobs_ended: halted,
      unreachable_hosts: unreachable,
    });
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
  for (const { host, error } of unreachable)
    print(
      `But ${host} cannot be reached, so any agent there works on until agent.orphan_timeout_ms has passed: ${oneLine(error)}`,
    );
}

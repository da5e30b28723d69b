import { duration } from '../../machines/domain/wording.ts';
import type { Labels } from '../../machines/labels.ts';
import { actorLabels } from '../../machines/labels.ts';
import type { Mailboxes } from '../../machines/messages.ts';
import { toHost } from '../../machines/messages.ts';
import type { Ports, Resource } from '../../machines/ports.ts';
import { supervisorTree } from '../../machines/tree.ts';
import { Fleet } from '../hosts/fleet.ts';
import { LocalHost } from '../hosts/local.ts';
import { ActorSystem } from '../kernel/actor-system.ts';
import { Kernel } from '../kernel/kernel.ts';
import { trackerOf } from '../services/trackers.ts';
import { isCorruption, openDatabase } from '../store/database.ts';
import type { StateDir } from '../store/state-dir.ts';
import { Store } from '../store/store.ts';
import { Board } from '../trackers/board.ts';
import { portableEnvironment } from '../workflow/environments.ts';
import { forgeOf } from '../workflow/forge.ts';
import type { LiveWorkflow } from '../workflow/live.ts';
import { type Revision, unsealed } from '../workflow/revision.ts';
import { Activity } from './activity.ts';
import { FullDisk } from './full-disk.ts';
import { Leftovers } from './leftovers.ts';
import type { Log } from './log.ts';
import { Overview } from './overview.ts';
import type { Parts } from './parts.ts';
import { Pool } from './pool.ts';
import { realPorts } from './ports.ts';
import { Preflight } from './preflight.ts';
import { settleProject } from './project.ts';
import { Pulse } from './pulse.ts';

/** The supervisor tree, with its real parts. The caller holds the state directory's lock. */
export class Daemon {
  readonly parts: Parts;
  readonly actors: ActorSystem<Mailboxes, Labels>;
  readonly #kernel: Kernel;
  readonly #failure = Promise.withResolvers<never>();
  #ports: Ports | undefined;

  constructor(live: LiveWorkflow, dir: StateDir, log: Log) {
    const store = new Store(openDatabase(dir.database, (message) => log.error(message)));
    const host = new LocalHost(dir.jobs);
    const fleet = new Fleet(dir.hosts, {
      portable: (env) => portableEnvironment(live.current.workflow, env),
      onWait: (name) => void this.actors.tell('hosts', toHost(name, { type: 'needed' })),
    });
    const tracker = trackerOf(() => live.current.workflow.settings.tracker, dir.path);
    this.#kernel = new Kernel(store, (error) => this.#reportStorage(error));
    this.actors = new ActorSystem(this.#kernel, actorLabels);
    this.parts = {
      dir,
      whereabouts: settleProject(store, live.current.workflow.path, dir, log),
      store,
      live,
      log,
      host,
      attemptFolder: (id) => dir.attempt(id),
      fleet,
      tracker,
      forge: forgeOf(() => live.current.workflow),
      preflight: new Preflight(host, log),
      revision: (id) =>
        id === live.current.revisionId
          ? live.current.revision
          : unsealed(savedRevision(store, id), live.current.revision),
      board: new Board(
        tracker,
        () => live.current.policy.activeStates,
        ({ id, identifier, problem }) => {
          log.warn({ issue_id: id, issue_identifier: identifier }, problem);
        },
      ),
      pool: new Pool((message) => log.warn(message)),
      activity: new Activity(),
      leftovers: new Leftovers(),
      fullDisk: new FullDisk((error) => this.#reportStorage(error)),
      pulse: new Pulse({
        beat() {
          host.jobs.renewLease();
          fleet.beat();
        },
        clockJumped: (byMs) => {
          log.warn(
            `the clock jumped ${byMs > 0 ? 'forward' : 'back'} by ${duration(Math.abs(byMs))}; time limits are not affected`,
          );
          this.actors.saveAll();
        },
      }),
    };

    store.on('fact', (fact, { labels: { issue, attemptId } }) => {
      if (fact.type === 'write.queued') void this.actors.tell('outbox', { type: 'write.queued' });
      if (fact.type !== 'log') return;
      log[fact.level](
        {
          issue_id: issue?.id,
          issue_identifier: issue?.identifier,
          attempt_id: attemptId ?? undefined,
          ...fact.fields,
        },
        fact.message,
      );
    });
  }

  /** Why nothing can be stored, while that is so. */
  get storageTrouble(): string | null {
    return (this.#kernel.trouble ?? this.parts.fullDisk.trouble)?.message ?? null;
  }

  overview(): Overview {
    if (!this.#ports) throw new Error('The daemon has not started');
    return new Overview(this.actors.system, this.#ports);
  }

  /** Resolves after a shutdown, and rejects if the tree gives up. Either way, agents that it did not stop work on. */
  async run(server: Resource): Promise<void> {
    const { store, log, pool, pulse, fleet } = this.parts;
    try {
      this.#ports = realPorts(this.parts, this.actors.actors, server);
      const tree = supervisorTree(this.#ports);
      for (const warning of store.snapshots.audit(this.actors.durableMachines)) log.warn(warning);
      const restored = store.childrenOf('issues').length;
      if (restored > 0) log.info(`restoring ${restored} claimed ${restored === 1 ? 'issue' : 'issues'}`);
      await Promise.race([this.actors.start(tree), this.#failure.promise]);
    } finally {
      this.actors.halt();
      pulse.stop();
      fleet.close();
      await pool.close();
      store.close();
    }
  }

  shutDown(keepAgents = this.parts.live.current.workflow.settings.agent.on_shutdown === 'keep'): void {
    this.parts.log.info(keepAgents ? 'shutting down; agents keep working' : 'shutting down');
    if (this.storageTrouble)
      this.#failure.reject(
        new Error(`Left without stopping the agents, since nothing can be saved: ${this.storageTrouble}`),
      );
    else this.actors.tellRoot({ type: 'shutdown', keepAgents });
  }

  #reportStorage(error: Error | null): void {
    const { log, dir } = this.parts;
    if (error === null) log.info('state can be saved again');
    else if (isCorruption(error)) {
      this.#failure.reject(
        new Error(
          `${dir.database} is corrupt (${error.message}). Start again: the file is set aside, and work goes on from the tracker.`,
        ),
      );
    } else {
      const cure = /locked/.test(error.message)
        ? `Close the program that has ${dir.database} open`
        : 'Free some disk space';
      log.error(
        `cannot save state (${error.message}). Agents keep working, and nothing else happens until it can. ${cure}.`,
      );
    }
  }
}

function savedRevision(store: Store, id: string): Revision {
  const revision = store.history.revision(id);
  if (!revision) throw new Error(`The settings that this attempt started with (${id}) are missing from the database.`);
  return revision as Revision;
}

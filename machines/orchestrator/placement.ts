import type { HostHealth, HostPolicy, Roster } from '../domain/host.ts';
import type { Obstacle } from '../domain/reason.ts';

const CONNECTING: Obstacle = {
  code: 'starting',
  message: 'The daemon is connecting to its hosts.',
  release: 'Nothing is needed.',
  needsPerson: false,
};

const RAISE_LIMIT = 'worker.max_concurrent_agents_per_host is raised';

/** Why the work of an issue on this host stands still, if it does. */
export function outageOf({ name, status, error, since, lostAt }: HostHealth): Obstacle | null {
  if (status === 'up' || error === null) return null;
  return {
    code: 'host_unreachable',
    message: `Its host, ${name}, cannot be reached: ${error}`,
    release: lostAt
      ? 'The host answers again. Failing that, its agents run out their agent.orphan_timeout_ms, and its issues may move.'
      : 'The host answers again.',
    needsPerson: status === 'lost',
    since,
    ...(lostAt && { until: lostAt }),
  };
}

/** With neither, the issue runs on the daemon's own machine. */
export interface Place {
  host?: string;
  obstacle?: Obstacle;
}

/** Chooses hosts, and counts the agents on each. It chooses the daemon's own machine only if the settings name none. */
export class Placement {
  readonly #policy: HostPolicy | null;
  readonly #maxAgents: number;
  readonly #roster: Roster;
  readonly #agents = new Map<string, number>();
  lastChosen: string | null;

  constructor(policy: HostPolicy | null, roster: Roster) {
    this.#policy = policy;
    this.#maxAgents = policy?.maxAgents ?? Infinity;
    this.#roster = roster;
    this.lastChosen = roster.lastChosen;
  }

  take(host: string): void {
    this.#agents.set(host, this.#agentsOn(host) + 1);
  }

  /** `home` is where the workspace is. The issue stays there unless that host is lost or gone. */
  choose(home: string | null, holdOn: (host: string) => Obstacle | undefined): Place {
    const { hosts, isKnown } = this.#roster;
    if (!isKnown && (this.#policy || home)) return { obstacle: CONNECTING };
    const own = hosts.find(({ name, status }) => name === home && status !== 'lost');
    if (own) return this.#stayOn(own, holdOn(own.name));
    if (!this.#policy) return {};

    const next = hosts.findIndex(({ name }) => name === this.lastChosen) + 1;
    const inTurn = [...hosts.slice(next), ...hosts.slice(0, next)].filter(({ isListed }) => isListed);
    if (inTurn.some(({ isAwaited }) => isAwaited)) return { obstacle: CONNECTING };
    const up = inTurn.filter(({ status }) => status === 'up');
    const fit = up.filter(({ name }) => !holdOn(name));
    const hold = fit.length === 0 && up[0] && holdOn(up[0].name);
    if (hold) return { obstacle: hold };
    const free = fit.filter(({ name }) => this.#agentsOn(name) < this.#maxAgents);
    if (this.#policy.strategy === 'least-loaded') free.sort((a, b) => this.#agentsOn(a.name) - this.#agentsOn(b.name));
    return free[0] ? { host: free[0].name } : { obstacle: this.#shortageAmong(inTurn) };
  }

  #stayOn(host: HostHealth, hold: Obstacle | undefined): Place {
    if (host.status !== 'up') return { obstacle: outageOf(host) ?? CONNECTING };
    if (hold) return { obstacle: hold };
    if (this.#agentsOn(host.name) < this.#maxAgents) return { host: host.name };
    const message = `Its workspace is on ${host.name}, where every slot is in use (the limit is ${this.#maxAgents}).`;
    const release = `An issue on that host ends, or ${RAISE_LIMIT}.`;
    return { obstacle: { code: 'no_host_slot', message, release, needsPerson: false } };
  }

  #shortageAmong(hosts: HostHealth[]): Obstacle {
    if (hosts.some(({ status }) => status === 'connecting')) return CONNECTING;
    if (hosts.some(({ status }) => status === 'up')) {
      return {
        code: 'no_host_slot',
        message: `Every host that is up has all its slots in use (the limit is ${this.#maxAgents}).`,
        release: `A running issue ends, a host is added, or ${RAISE_LIMIT}.`,
        needsPerson: false,
      };
    }
    const [first] = hosts;
    const cause = first ? `${first.name}: ${first.error}` : (this.#roster.trouble ?? 'No pod is ready.');
    return {
      code: 'host_unreachable',
      message: `No host can be reached. ${cause}`,
      release: 'A host answers. To test each, run: continuo check',
      needsPerson: hosts.every(({ status }) => status === 'lost'),
    };
  }

  #agentsOn(host: string): number {
    return this.#agents.get(host) ?? 0;
  }
}

import type { Obstacle } from '../domain/reason.ts';
import type { PortBlock, PortPolicy, Slot } from '../domain/slot.ts';

/** The blocks of ports that are in use on each host. Those granted under an earlier setting count too. */
export class PortBlocks {
  readonly #policy: PortPolicy | undefined;
  readonly #taken = new Map<string | null, PortBlock[]>();
  /** Every waiting issue asks, so the answer is kept until a block is taken. */
  readonly #free = new Map<string | null, PortBlock[]>();

  constructor(policy: PortPolicy | undefined) {
    this.#policy = policy;
  }

  take({ host, ports }: Slot): void {
    if (!ports) return;
    this.#taken.set(host, [...(this.#taken.get(host) ?? []), ports]);
    this.#free.delete(host);
  }

  /** The block that starts at `former`, or else one that no other issue expects to get back, or else any. */
  choose(host: string | null, former: number | undefined, awaited: (number | undefined)[]): PortBlock | undefined {
    const free = this.#freeOn(host);
    return free.find(([first]) => first === former) ?? free.find(([first]) => !awaited.includes(first)) ?? free[0];
  }

  shortageOn(host: string | null): Obstacle | undefined {
    if (!this.#policy || this.#freeOn(host).length > 0) return undefined;
    const { range, perIssue } = this.#policy;
    return {
      code: 'no_ports',
      message: `Every block of ports in ${range.join('-')} is in use${host ? ` on ${host}` : ''} (${perIssue} for each issue).`,
      release: 'A running issue ends, workspace.port_range is widened, or workspace.ports_per_issue is lowered.',
      needsPerson: false,
    };
  }

  #freeOn(host: string | null): PortBlock[] {
    const known = this.#free.get(host);
    if (known || !this.#policy) return known ?? [];
    const { range, perIssue } = this.#policy;
    const taken = this.#taken.get(host) ?? [];
    const free: PortBlock[] = [];
    for (let first = range[0]; first + perIssue - 1 <= range[1]; first += perIssue) {
      const last = first + perIssue - 1;
      if (taken.every(([from, to]) => to < first || from > last)) free.push([first, last]);
    }
    this.#free.set(host, free);
    return free;
  }
}

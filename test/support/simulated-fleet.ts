import { World } from './world.ts';

/** Hosts for a World. It plays their health alone: what an outage does to effects is tested with real ones. */
export class SimulatedFleet {
  patienceMs = 600_000;
  /** The hosts that refuse connections, and those that never answer. */
  cut = new Set();
  silent = new Set();
  listed = [];
  named = [];
  trouble = null;
  #holds = new Map();

  static world(listed, hosts = {}, options = {}) {
    const policy = { hosts: { strategy: 'round-robin', maxAgents: Infinity, ...hosts }, ...options.policy };
    const fleet = Object.assign(new SimulatedFleet(), { listed });
    return Object.assign(new World({ ...options, policy }), { fleet });
  }

  drop(name) {
    this.cut.add(name);
    this.#holds.get(name)?.(new Error('Connection reset'));
  }

  ports(effect) {
    return {
      list: effect('listHosts', () => (this.trouble ? Promise.reject(new Error(this.trouble)) : this.listed)),
      named: () => this.named,
      connect: effect('connect', async (name) => {
        if (this.cut.has(name)) throw new Error('Connection refused');
        if (this.silent.has(name)) await new Promise(() => {});
      }),
      hold: (name) => new Promise((_, reject) => this.#holds.set(name, reject)),
      releaseStrays: effect('sweep', () => {}),
      finished: async () => [],
      abandon: async () => {},
      retire: async () => {},
      patienceMs: () => this.patienceMs,
    };
  }
}

/** How issues are spread over remote hosts. */
export interface HostPolicy {
  strategy: 'round-robin' | 'least-loaded';
  /** Infinity where unlimited. */
  maxAgents: number;
}

export interface HostHealth {
  name: string;
  /** A host is `lost` once it has been down for so long that its agents have ended by themselves. */
  status: 'connecting' | 'up' | 'down' | 'lost';
  /** Whether it is in the settings, or is a ready pod. One that is not takes no new issue. */
  isListed: boolean;
  /** Whether it has only just begun to connect, and is worth waiting for. */
  isAwaited: boolean;
  since: number;
  error: string | null;
  /** While it is down, when it will be lost. */
  lostAt: number | null;
}

export interface Roster {
  /** In the order of their turns. */
  hosts: HostHealth[];
  /** False until the hosts have been listed for the first time, or that has failed. */
  isKnown: boolean;
  /** Why the last listing failed. */
  trouble: string | null;
  /** The host that was last given a new issue. */
  lastChosen: string | null;
}

/** The name under which an agent is held on one host alone. */
export const agentOn = (agent: string, host: string | null): string => (host ? `${agent} on ${host}` : agent);

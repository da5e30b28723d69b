/** The right to run one agent. */
export interface Slot {
  agent: string;
  /** Null for the daemon's own machine. */
  host: string | null;
  grantedAt: number;
  /** Whether it is the one try at an agent that is being held. */
  isProbe: boolean;
  /**
   * Both ends of the daemon's own move into the working state, if it makes one. The slot counts
   * toward both, or a limit on either could be passed while the move is on its way.
   */
  move: [from: string, to: string] | null;
}

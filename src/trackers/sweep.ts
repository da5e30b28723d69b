const SHORTEST_GAP_MS = 15 * 60_000;
const GAP_PER_ISSUE_MS = 1000;

/**
 * Whether it is time to read everything again, for the changes that a tracker does not announce.
 * A larger board is swept less often, so that sweeps cost about the same each hour.
 */
export const isSweepDue = (sweptAt: number | null, issues: number): boolean =>
  sweptAt === null || Math.abs(Date.now() - sweptAt) >= Math.max(SHORTEST_GAP_MS, issues * GAP_PER_ISSUE_MS);

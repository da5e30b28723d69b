import { messageOf } from './failure.ts';
import type { Obstacle } from './reason.ts';

/** Why the last poll failed, and since when polls have been failing. */
export interface Outage {
  error: string;
  since: number;
  needsPerson: boolean;
}

/** Whether a tracker's error comes from its token or its settings, so that waiting will not mend it. */
export function isLasting(error: unknown): boolean {
  const { category, status } = (error ?? {}) as { category?: string; status?: number };
  if (category === 'invalid_tracker_config' || category === 'missing_tracker_secret') return true;
  if (category !== 'tracker_status') return false;
  // A GraphQL service may refuse a token with any status.
  return [401, 403, 404, 410].includes(status ?? 0) || /authenticat/i.test(messageOf(error));
}

export const outageObstacle = ({ error, since, needsPerson }: Outage): Obstacle => ({
  code: 'tracker_unavailable',
  message: `The tracker cannot be read: ${error}`,
  release: needsPerson ? "Correct the tracker's token or settings." : 'The next poll succeeds.',
  needsPerson,
  since,
});

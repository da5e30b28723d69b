import type { IssueName } from './issue.ts';

/** A change to the outside world. It is queued with the transition that wants it, and retried until done. */
export interface Write {
  /** Stable, so that queuing it again changes nothing. */
  id: string;
  issue: IssueName;
  change: {
    kind: 'state';
    to: string;
    /** The move is dropped if someone has meanwhile put the issue in a state not listed here. */
    from: string[];
  };
}

export interface QueuedWrite extends Write {
  tries: number;
  dueAt: number;
  error: string | null;
}

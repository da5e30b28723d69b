import type { IssueName } from './issue.ts';

export interface StateChange {
  kind: 'state';
  to: string;
  /** The move is dropped if someone has meanwhile put the issue in a state not listed here. */
  from: string[];
}

/** Adds a comment, or rewrites the one of our own that has the same marker. */
export interface CommentChange {
  kind: 'comment';
  /** Names the comment among the issue's, such as `summary:ATTEMPT`. */
  marker: string;
  body: string;
}

/** Attaches an address to the issue, once, where the tracker can. */
export interface LinkChange {
  kind: 'link';
  url: string;
  title: string;
}

/** A change to the outside world. It is queued with the transition that wants it, and retried until done. */
export interface Write {
  /** Stable, so that queuing it again changes nothing. */
  id: string;
  issue: IssueName;
  change: StateChange | CommentChange | LinkChange;
}

/** A write that has failed this often needs a person. */
export const REFUSALS_WORTH_A_LOOK = 5;

export type Move = Write & { change: StateChange };

export interface QueuedWrite extends Write {
  tries: number;
  dueAt: number;
  error: string | null;
}

export const refusalOf = (write: QueuedWrite): string =>
  `The tracker keeps refusing to ${describeWrite(write).aim}: ${write.error}`;

/** Words for the log: what a write sets out to do, and the two ways in which it can end. */
export function describeWrite({ change }: Write): { aim: string; done: string; dropped: string } {
  switch (change.kind) {
    case 'state':
      return {
        aim: `move it to ${change.to}`,
        done: `moved to ${change.to}`,
        dropped: `not moved to ${change.to}: someone moved or changed it first`,
      };
    case 'comment':
      return { aim: 'comment on it', done: 'commented', dropped: 'not commented on: it is no longer in the tracker' };
    case 'link':
      return {
        aim: `link it to ${change.url}`,
        done: `linked to ${change.url}`,
        dropped: `not linked to ${change.url}: it is gone, or the tracker keeps no links`,
      };
  }
}

import type { AttemptContext } from '../attempt/context.ts';
import type { Viewed } from '../children.ts';
import { childrenOf } from '../children.ts';
import { childId, keyOfChild, type System } from '../messages.ts';
import type { IssueContext } from './context.ts';

// Nothing keeps a list of claims or a count of slots. Both are read off the living actors, so neither can leak.

export const issueSnapshots = (system: System): Viewed<IssueContext>[] => childrenOf(system, 'issues');

export const attemptOf = (system: System, issueId: string): AttemptContext | undefined =>
  system.get('issues')?.getSnapshot().children[childId('issue', issueId)]?.getSnapshot().children.attempt?.getSnapshot()
    .context;

/** The ids of the claimed issues, those whose actor is being restarted included. */
export const claimedIds = (system: System): string[] =>
  [...(system.get('issues')?.getSnapshot().context.specs.keys() ?? [])].map(keyOfChild);

import type { AnyActorRef, AnyMachineSnapshot } from 'xstate';
import type { AttemptContext } from '../attempt/context.ts';
import type { BreakerContext } from '../breaker/chart.ts';
import type { HostContext } from '../host/chart.ts';
import type { IssueContext } from '../issue/context.ts';
import { childId, keyOfChild, type System } from '../messages.ts';

// Nothing keeps a list of claims or a count of slots. Both are read off the living actors, so neither can leak.

export type Viewed<Context> = Pick<AnyMachineSnapshot, 'matches' | 'children' | 'value'> & { context: Context };

function childrenOf<Context>(system: System, supervisor: 'issues' | 'breakers' | 'hosts'): Viewed<Context>[] {
  const children: Record<string, AnyActorRef> = system.get(supervisor)?.getSnapshot().children ?? {};
  return Object.values(children)
    .map((child) => child.getSnapshot())
    .filter((snapshot) => snapshot.context);
}

export const issueSnapshots = (system: System): Viewed<IssueContext>[] => childrenOf(system, 'issues');

export const breakerSnapshots = (system: System): Viewed<BreakerContext>[] => childrenOf(system, 'breakers');

export const hostSnapshots = (system: System): Viewed<HostContext>[] => childrenOf(system, 'hosts');

export const attemptOf = (system: System, issueId: string): AttemptContext | undefined =>
  system.get('issues')?.getSnapshot().children[childId('issue', issueId)]?.getSnapshot().children.attempt?.getSnapshot()
    .context;

/** The ids of the claimed issues, those whose actor is being restarted included. */
export const claimedIds = (system: System): string[] =>
  [...(system.get('issues')?.getSnapshot().context.specs.keys() ?? [])].map(keyOfChild);

/** While a crashed actor waits for its restart, its slot, its hold or its host cannot be seen. */
export const isSettled = (system: System): boolean =>
  ['issues', 'breakers', 'hosts'].every((name) => system.get(name)?.getSnapshot().matches('running'));

/** Whether another issue is merging into this base. One that is paused or backing off has let go. */
export const isBaseBeingMerged = (system: System, base: string | undefined, exceptId: string): boolean =>
  !isSettled(system) ||
  issueSnapshots(system).some((claim) => {
    const { issue, ledger } = claim.context;
    const isAtIt = claim.matches('delivering') || ledger.errand?.role === 'land';
    return (
      issue.id !== exceptId && isAtIt && ledger.delivery?.phase === 'merging' && ledger.delivery.pull?.base === base
    );
  });

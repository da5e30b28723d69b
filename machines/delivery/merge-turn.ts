import { childrenOf, isSettled } from '../children.ts';
import type { IssueName } from '../domain/issue.ts';
import type { Ledger } from '../domain/ledger.ts';
import type { System } from '../messages.ts';

/** Whether another issue is merging into this base. One that is paused or backing off has let go. */
export const isBaseBeingMerged = (system: System, base: string | undefined, exceptId: string): boolean =>
  !isSettled(system) ||
  childrenOf<{ issue: IssueName; ledger: Ledger }>(system, 'issues').some((claim) => {
    const { issue, ledger } = claim.context;
    const isAtIt = claim.matches('delivering') || ledger.errand?.role === 'land';
    return (
      issue.id !== exceptId && isAtIt && ledger.delivery?.phase === 'merging' && ledger.delivery.pull?.base === base
    );
  });

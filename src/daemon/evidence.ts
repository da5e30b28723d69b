import { type Evidence, evidenceOf } from '../verify/evidence.ts';
import type { Parts } from './parts.ts';

/** Null until some work of the issue's has had a verdict. */
export function evidenceFor({ store }: Parts, issueId: string): Evidence | null {
  const ledger = store.history.issue(issueId)?.ledger;
  return ledger?.round ? evidenceOf(store.verdicts.of(issueId), ledger) : null;
}

import type { IssueContext } from '../../machines/issue/context.ts';
import { childId } from '../../machines/messages.ts';
import type { Environment } from '../settings/environment.ts';
import { itervoxVariables } from '../workflow/dialects/itervox.ts';
import type { Parts } from './parts.ts';

/** The ports of an issue's slot, if it has any. The slot is committed before any hook or agent of its attempt starts. */
export function portVariablesOf({ store }: Parts, issue: { id: string }): Environment {
  const context = store.snapshots.load(`issues/${childId('issue', issue.id)}`)?.context as IssueContext | undefined;
  if (!context?.slot?.ports) return {};
  const [first, last] = context.slot.ports;
  return { CONTINUO_PORT: String(first), CONTINUO_PORT_COUNT: String(last - first + 1), ...itervoxVariables(first) };
}

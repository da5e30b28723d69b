import type { Pull } from '../../machines/domain/delivery.ts';
import type { Issue } from '../../machines/domain/issue.ts';
import { branchOf, checkedOutBranch } from '../workspace/branches.ts';
import type { Call } from './tool.ts';

/**
 * The issue's pull request: the one that the daemon knows of, or else any that is open for one of its branches. The
 * branch that the daemon chose counts too, so that checking out another does not hide a kill switch.
 */
export async function pullsOf({ parts, run }: Call, issue: Issue): Promise<Pull[]> {
  const { pull: known, branch } = parts.store.history.issue(issue.id)?.ledger.delivery ?? {};
  // A daemon with no token for pull requests has opened none, and its agents may still write to the tracker.
  const { hasFlow, settings, env } = parts.live.current.workflow;
  const forge = known || !hasFlow || settings.pr.api_key ? await parts.forge() : null;
  if (!forge) return [];
  if (known) return [await forge.inspect(known.number)];
  const chosen = branch ?? branchOf(issue, run.workspace, parts.revision(run.revision).workspace.base_branch);
  const branches = new Set([(await checkedOutBranch(parts.host, run.workspace, env)) ?? chosen, chosen]);
  const found = (await Promise.all([...branches].map((name) => forge.findByBranch(name)))).flat();
  return Promise.all(found.filter(({ state }) => state === 'open').map(({ number }) => forge.inspect(number)));
}

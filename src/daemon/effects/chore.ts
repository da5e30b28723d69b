import type { HookRun } from '../../../machines/ports.ts';
import { branchOf, givenBranch } from '../../workspace/branches.ts';
import { choreScript } from '../../workspace/chores.ts';
import type { Deed } from '../../workspace/deeds.ts';
import type { Parts } from '../parts.ts';

/** These must work while the tracker is down, and for an issue that it no longer has. */
const WITHOUT_TRACKER: HookRun['name'][] = ['rescue', 'mend', 'copy', 'verify'];

async function branchFor(parts: Parts, { issue, path, revision, name, destination }: HookRun): Promise<string> {
  const known = destination.branch ?? (await givenBranch(parts.host, path));
  if (known) return known;
  const named = WITHOUT_TRACKER.includes(name)
    ? { identifier: issue.identifier, branchName: null }
    : await parts.board.issue(issue.id);
  return branchOf(named, path, parts.revision(revision).workspace.base_branch);
}

/** `parts` are those of the issue's host. */
export async function scriptOfChore(parts: Parts, run: HookRun, deed: Deed | null): Promise<string> {
  const known = { branch: await branchFor(parts, run), isMade: deed?.made ?? false, projectId: parts.store.project.id };
  return choreScript(parts.revision(run.revision), { ...run, ...known }, parts.live.current.workflow.settings.pr);
}

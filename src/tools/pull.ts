import type { Pull } from '../../machines/domain/delivery.ts';
import type { Issue } from '../../machines/domain/issue.ts';
import { unattendedEnvironment } from '../workflow/environments.ts';
import { branchOf } from '../workspace/chores.ts';
import type { Call } from './tool.ts';

const GIT_MS = 10_000;

async function checkedOutBranch({ services, run, signal }: Call): Promise<string | null> {
  const { PATH } = services.live.current.workflow.env;
  const env = unattendedEnvironment({ PATH }, services.revision(run.revision).workspace.root);
  const options = { cwd: run.workspace, env, timeoutMs: GIT_MS, signal };
  const { code, stdout } = await services.host.run('git', ['symbolic-ref', '--short', 'HEAD'], options);
  return code === 0 ? stdout.trim() : null;
}

/**
 * The issue's pull request: the one that the daemon knows of, or else any that is open for one of its branches. The
 * branch that the daemon chose counts too, so that checking out another does not hide a kill switch.
 */
export async function pullsOf(call: Call, issue: Issue): Promise<Pull[]> {
  const { services, run } = call;
  const { pull: known, branch } = services.store.history.issue(issue.id)?.ledger.delivery ?? {};
  // A daemon with no token for pull requests has opened none, and its agents may still write to the tracker.
  const { hasFlow, settings } = services.live.current.workflow;
  const forge = known || !hasFlow || settings.pr.api_key ? await services.forge() : null;
  if (!forge) return [];
  if (known) return [await forge.inspect(known.number)];
  const chosen = branch ?? branchOf(issue, run.workspace, services.revision(run.revision).workspace.base_branch);
  const branches = new Set([(await checkedOutBranch(call)) ?? chosen, chosen]);
  const found = (await Promise.all([...branches].map((name) => forge.findByBranch(name)))).flat();
  return Promise.all(found.filter(({ state }) => state === 'open').map(({ number }) => forge.inspect(number)));
}

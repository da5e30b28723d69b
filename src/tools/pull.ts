import { z } from 'zod';
import type { Issue } from '../../machines/domain/issue.ts';
import { endpointOf } from '../trackers/settings.ts';
import { unattendedEnvironment } from '../workflow/environments.ts';
import { branchOf } from '../workspace/chores.ts';
import { type Call, ToolError } from './tool.ts';

const GIT_MS = 10_000;

const pull = z.object({
  number: z.int(),
  labels: z.array(z.object({ name: z.string() }).transform(({ name }) => name)),
});

export type Pull = z.infer<typeof pull>;

/** The repository that pull requests are in, or null if there is none, or no token for it. */
export async function repositoryOf({ services }: Call) {
  const { pr, tracker } = services.live.current.workflow.settings;
  const home = tracker.kind === 'github' && !pr.repo_slug ? tracker : { ...pr, repository: pr.repo_slug };
  const { repository: name, api_key: token } = home;
  if (!name || !token) return null;
  const { GitHubApi } = await import('../trackers/github/client.ts');
  const api = new GitHubApi({ endpoint: endpointOf('github', home), token, timeoutMs: tracker.request_timeout_ms });
  return {
    name,
    pull: (number: number) => api.get(`/repos/${name}/pulls/${number}`, {}, pull),
    findByBranch: async (branch: string) =>
      (await api.get(`/repos/${name}/pulls`, { head: `${name.split('/')[0]}:${branch}` }, z.array(pull)))[0],
    addComment: (number: number, body: string) =>
      api.octokit.request(`POST /repos/${name}/issues/${number}/comments`, { body }),
  };
}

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
  const repository = await repositoryOf(call);
  if (!repository && known)
    throw new ToolError('failed', `Pull request #${known.number} cannot be read without pr.api_key.`);
  if (!repository) return [];
  if (known) return [await repository.pull(known.number)];
  const chosen = branch ?? branchOf(issue, run.workspace, services.revision(run.revision).workspace.base_branch);
  const branches = new Set([(await checkedOutBranch(call)) ?? chosen, chosen]);
  return (await Promise.all([...branches].map((name) => repository.findByBranch(name)))).flatMap(
    (found) => found ?? [],
  );
}

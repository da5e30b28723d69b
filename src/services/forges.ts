import { dirname } from 'node:path';
import type { Forge } from '../delivery/forge.ts';
import { runLocally } from '../hosts/local.ts';
import { endpointOf } from '../trackers/settings.ts';
import type { Workflow } from '../workflow/load.ts';
import { withoutSecrets } from '../workspace/git-login.ts';
import { repositoryNamedBy } from '../workspace/git-remote.ts';

/** Never a workspace's own remote, which an agent can change. */
async function repositoryOf({ settings: { pr, workspace }, path, env }: Workflow): Promise<string> {
  if (pr.repo_slug) return pr.repo_slug;
  const options = { cwd: workspace.source_repo_path ?? dirname(path), env: withoutSecrets(env), timeoutMs: 10_000 };
  const url =
    workspace.clone_url ?? (await runLocally('git', ['config', '--get', `remote.${pr.remote}.url`], options)).stdout;
  const repository = repositoryNamedBy(url);
  if (!repository)
    throw new Error('The GitHub repository for pull requests is not known. Set pr.repo_slug to owner/name.');
  return repository;
}

/** Null where there are neither pull-request settings nor a GitHub tracker. */
export async function openForge(workflow: Workflow): Promise<Forge | null> {
  const { pr, tracker } = workflow.settings;
  if (!workflow.hasFlow && tracker.kind !== 'github') return null;
  const { api_key: token, endpoint } = workflow.hasFlow ? pr : tracker;
  if (!token) throw new Error('There is no token for pull requests. Set pr.api_key or $GITHUB_TOKEN.');
  const repository = workflow.hasFlow ? await repositoryOf(workflow) : (tracker.repository ?? '');
  const { GitHubForge } = await import('./github/forge/forge.ts');
  return new GitHubForge(
    { endpoint: endpointOf('github', { endpoint }), token, timeoutMs: tracker.request_timeout_ms },
    repository,
  );
}

/** The forge of the present settings, kept with its caches until they are reloaded. */
export function forgeOf(workflowNow: () => Workflow): () => Promise<Forge | null> {
  const opened = new WeakMap<Workflow, Forge | null>();
  return async () => {
    const workflow = workflowNow();
    if (!opened.has(workflow)) opened.set(workflow, await openForge(workflow));
    return opened.get(workflow) ?? null;
  };
}

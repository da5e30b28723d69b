import { dirname } from 'node:path';
import type { Forge } from '../delivery/forge.ts';
import { runLocally } from '../hosts/local.ts';
import { openForgeOf } from '../services/forges.ts';
import { withoutSecrets } from '../workspace/git-login.ts';
import type { Workflow } from './load.ts';

/** Never a workspace's own remote, which an agent can change. */
async function sourceAddressOf({ settings: { pr, workspace }, path, env }: Workflow): Promise<string> {
  const options = { cwd: workspace.source_repo_path ?? dirname(path), env: withoutSecrets(env), timeoutMs: 10_000 };
  return (
    workspace.clone_url ?? (await runLocally('git', ['config', '--get', `remote.${pr.remote}.url`], options)).stdout
  );
}

/** Null where there are no pull-request settings, and the issues are on no forge. */
export const openForge = (workflow: Workflow): Promise<Forge | null> =>
  openForgeOf(workflow.settings, workflow.hasFlow ? () => sourceAddressOf(workflow) : null);

/** The forge of the present settings, kept with its caches until they are reloaded. */
export function forgeOf(workflowNow: () => Workflow): () => Promise<Forge | null> {
  const opened = new WeakMap<Workflow, Forge | null>();
  return async () => {
    const workflow = workflowNow();
    if (!opened.has(workflow)) opened.set(workflow, await openForge(workflow));
    return opened.get(workflow) ?? null;
  };
}

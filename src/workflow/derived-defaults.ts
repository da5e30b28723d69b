import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { isAmong } from '../../machines/domain/issue.ts';
import { LINEAR_EXTENSION } from '../agents/pi/launcher.ts';
import { hasFlow, withFlow } from '../delivery/policy.ts';
import type { Environment } from '../hosts/host.ts';
import { about, type Layer } from '../settings/layer.ts';
import type { Reading } from '../settings/read-values.ts';
import { completeTracker } from '../trackers/settings.ts';
import type { Settings } from './schema.ts';

export type CompleteSettings = Settings & { workspace: { root: string } };

interface Context {
  path: string;
  env: Environment;
  layer: Layer;
  /** Gains the sources of what is filled in, and warnings. */
  reading: Reading;
}

/** The variables that stand in for a tracker's unset keys, in order. */
const FALLBACKS = [
  { kind: 'linear', key: 'api_key', variable: 'LINEAR_API_KEY' },
  { kind: 'linear', key: 'assignee', variable: 'LINEAR_ASSIGNEE' },
  { kind: 'github', key: 'api_key', variable: 'GITHUB_TOKEN' },
  { kind: 'github', key: 'api_key', variable: 'GH_TOKEN' },
] as const;

const PI_SYMPHONY_EXTENSION = /\/extensions\/(workspace-guard|proof|linear-graphql)\/index\.ts$/;

/** Outside the project, whose tools would otherwise find the workspaces, and outside /tmp, which a reboot may clear. */
function defaultWorkspaceRoot({ path, env }: Context): string {
  const hash = createHash('sha256').update(path).digest('hex').slice(0, 8);
  return join(env.HOME || homedir(), '.continuo', 'workspaces', `${basename(dirname(path))}-${hash}`);
}

function trackerOf(written: Settings['tracker'], { path, env, reading }: Context): Settings['tracker'] {
  const filled = { ...written, path: resolve(dirname(path), written.path) };
  for (const { kind, key, variable } of FALLBACKS) {
    const value = env[variable]?.trim();
    if (kind !== filled.kind || filled[key] || !value) continue;
    filled[key] = value;
    reading.sources.set(`tracker.${key}`, `$${variable}`);
  }
  const tracker = completeTracker(filled, Object.keys(reading.values.tracker ?? {}));
  const inProgress = tracker.active_states.find((state) => isAmong(state, ['In Progress']));
  return { ...tracker, working_state: tracker.working_state ?? (tracker.completion_state ? inProgress : undefined) };
}

function workspaceOf(written: Settings['workspace'], context: Context): CompleteSettings['workspace'] {
  const workspace = {
    ...written,
    root: written.root ?? defaultWorkspaceRoot(context),
    clone_url: written.clone_url || undefined,
  };
  const { place, key } = context.layer.originOf(['workspace', 'checkout_kind']);
  // Itervox's `worktree: true` with nothing to clone means that the repository is at the root.
  const isAtRoot = key === 'workspace.worktree' && workspace.checkout_kind === 'linked_worktree' && written.root;
  if (!isAtRoot || workspace.clone_url || workspace.source_repo_path) return workspace;
  context.reading.sources.set('workspace.source_repo_path', place);
  return { ...workspace, source_repo_path: workspace.root };
}

/** pi-symphony's workflows name three files of its own checkout, and Pi does not start if one is missing. */
function piOf(pi: Settings['pi'], { layer, reading }: Context): Settings['pi'] {
  const paths = pi.extension_paths.filter((path, index) => {
    const lacksKey = LINEAR_EXTENSION.test(path) && !pi.share_tracker_key;
    if (!PI_SYMPHONY_EXTENSION.test(path) || (existsSync(path) && !lacksKey)) return true;
    const text = existsSync(path)
      ? "is skipped. It needs the Linear key in Pi's variables, where Pi's shell could read it. Remove it: Continuo offers linear_graphql itself, and keeps the key. Or set pi.share_tracker_key: true."
      : "is one of pi-symphony's own extensions, is not there, and is skipped. Remove it.";
    reading.warnings.push(about(layer, ['pi', 'extension_paths', index], text));
    return false;
  });
  return { ...pi, extension_paths: paths };
}

/** Where no key names the agent, a `codex` section with no `pi` beside it does. */
function agentOf({ agent, agents }: Settings, { reading: { values } }: Context): Settings['agent'] {
  const isNamed = agents.profiles || agent.runtime || agent.command || agent.backend;
  return isNamed ? agent : { ...agent, runtime: values.codex && !values.pi ? 'codex' : 'pi' };
}

/** Fills in the defaults that depend on other settings, on variables, or on where the workflow is. */
export function complete(settings: Settings, context: Context): CompleteSettings {
  const completed = {
    ...settings,
    tracker: trackerOf(settings.tracker, context),
    workspace: workspaceOf(settings.workspace, context),
    agent: agentOf(settings, context),
    pi: piOf(settings.pi, context),
  };
  const {
    env,
    reading: { values, sources },
  } = context;
  if (!hasFlow(values)) return completed;
  const full = withFlow(completed, env);
  const token = full.pr.api_key;
  const variable = ['GITHUB_TOKEN', 'GH_TOKEN'].find((name) => env[name]?.trim() === token);
  if (token && !sources.has('pr.api_key')) sources.set('pr.api_key', variable ? `$${variable}` : 'tracker.api_key');
  return full;
}

import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { isAmong } from '../../machines/domain/issue.ts';
import type { Environment } from '../hosts/host.ts';
import { codeOf } from '../hosts/local-files.ts';
import { FrontMatter, FrontMatterError } from '../text/front-matter.ts';
import { readText } from '../text/read-text.ts';
import { redact, secretsIn } from '../text/redact.ts';
import { DEFAULT_CONTINUATION_PROMPT, DEFAULT_PROMPT, type Template } from './default-prompts.ts';
import { type Layer, readLayer } from './layer.ts';
import { keyOf, placeOf, UsageError } from './problem.ts';
import { type Settings, settingsShape } from './schema.ts';
import { validate } from './validate.ts';

const MAX_WORKFLOW_BYTES = 1024 * 1024;

export interface Workflow {
  path: string;
  /** Every file that was read, or would have been, to make these settings. */
  files: string[];
  settings: Settings & { workspace: { root: string } };
  prompt: Template;
  continuationPrompt: Template;
  /** The daemon's own variables. */
  env: Environment;
  /** The daemon's own secrets, which agents do not get. */
  credentials: string[];
  /** Every value that must not be shown: those, and the model providers' keys. */
  secrets: string[];
  sources: Map<string, string>;
  warnings: string[];
}

async function readFrontMatter(path: string): Promise<FrontMatter> {
  try {
    return new FrontMatter((await readText(path, MAX_WORKFLOW_BYTES)).text);
  } catch (error) {
    const { message } = error as Error;
    if (error instanceof FrontMatterError) throw new UsageError(`${placeOf(path, error.position)} ${message}`);
    if (codeOf(error) === 'ENOENT')
      throw new UsageError(`${placeOf(path)} does not exist. Name a workflow file, or try: continuo demo`);
    throw new UsageError(`${placeOf(path)} ${codeOf(error) ? `cannot be read: ${message}` : message}`);
  }
}

/** Outside the project, whose tools would otherwise find the workspaces, and outside /tmp, which a reboot may clear. */
function defaultWorkspaceRoot(workflowPath: string): string {
  const hash = createHash('sha256').update(workflowPath).digest('hex').slice(0, 8);
  return join(homedir(), '.continuo', 'workspaces', `${basename(dirname(workflowPath))}-${hash}`);
}

/** Fills in the defaults that depend on other settings, or on where the workflow is. */
function complete(settings: Settings, path: string): Workflow['settings'] {
  const { tracker, workspace } = settings;
  const inProgress = tracker.active_states.find((state) => isAmong(state, ['In Progress']));
  return {
    ...settings,
    tracker: {
      ...tracker,
      path: resolve(dirname(path), tracker.path),
      working_state: tracker.working_state ?? (tracker.completion_state ? inProgress : undefined),
    },
    workspace: { ...workspace, root: workspace.root ?? defaultWorkspaceRoot(path) },
  };
}

/** Throws a `UsageError` that lists every problem. */
export async function loadWorkflow(file: string, env: Environment = process.env): Promise<Workflow> {
  const path = resolve(file);
  const document = await readFrontMatter(path);
  const layer: Layer = {
    values: document.values,
    folder: dirname(path),
    placeOf: (key) => placeOf(path, document.locate(key)),
  };
  const { values, errors, warnings, secrets: credentials, sources } = readLayer(layer, settingsShape(), env);

  const result = validate(values);
  if ('complaints' in result)
    errors.push(...result.complaints.map(({ path: key, text }) => `${layer.placeOf(key)} ${keyOf(key)} ${text}`));
  const secrets = [...credentials, ...secretsIn(env)];
  if (errors.length > 0 || 'complaints' in result) {
    // A misspelled key is often the cause of a missing one.
    throw new UsageError(...[...errors, ...warnings].map((problem) => redact(problem, secrets)));
  }

  const settings = complete(result.settings, path);
  const continuation = settings.agent.continuation_prompt?.trim();
  const continuationPlace = `${layer.placeOf(['agent', 'continuation_prompt'])} agent.continuation_prompt`;
  return {
    path,
    files: [path],
    settings,
    prompt: document.body ? { source: document.body, place: placeOf(path), line: document.bodyLine } : DEFAULT_PROMPT,
    continuationPrompt: continuation
      ? { source: continuation, place: continuationPlace, line: null }
      : DEFAULT_CONTINUATION_PROMPT,
    env,
    credentials,
    secrets: [...new Set([...secrets, ...secretsIn(settings.agent.env)])],
    sources,
    warnings,
  };
}

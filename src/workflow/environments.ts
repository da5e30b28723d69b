import type { IssueSummary } from '../../machines/domain/issue.ts';
import { API_KEY_VARIABLE, type Profile } from '../agents/profile.ts';
import { settingsOfEntry } from '../agents/profiles.ts';
import type { Environment } from '../hosts/host.ts';
import { holdsSecret } from '../text/redact.ts';
import type { Workflow } from './load.ts';

/** Nobody is there to close an editor, turn a page or type a password. */
const UNATTENDED: Environment = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_EDITOR: 'true',
  GIT_SEQUENCE_EDITOR: 'true',
  GIT_MERGE_AUTOEDIT: 'no',
  GIT_PAGER: 'cat',
  EDITOR: 'true',
  VISUAL: 'true',
  PAGER: 'cat',
  GCM_INTERACTIVE: 'never',
  GH_PROMPT_DISABLED: '1',
  SSH_ASKPASS_REQUIRE: 'never',
};

/** These would point every git command at the repository that the daemon was started from. */
const REPOSITORY_VARIABLES = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;
/** These are the daemon's whether or not a setting names them. */
export const DAEMON_SECRETS =
  /^(LINEAR_API_KEY|GITHUB_TOKEN|GH_TOKEN|GH_ENTERPRISE_TOKEN|GITHUB_ENTERPRISE_TOKEN|CONTINUO_TOKEN|(CONTINUO|POLYPHONY)__.*)$/;

// A `.env` file is often the application's own. So the clouds' general credentials, which open far more than a model,
// are not here: those who use them for a model name them in `agent.env`.
const PROVIDERS = `AI_GATEWAY ANT_LING ANTHROPIC AZURE_OPENAI BASETEN CEREBRAS CODEX DEEPSEEK FIREWORKS GEMINI GROQ KIMI
  MINIMAX MINIMAX_CN MISTRAL MOONSHOT NVIDIA OPENAI OPENCODE OPENROUTER TOGETHER XAI XIAOMI ZAI`.split(/\s+/);
const PROVIDER_VARIABLES = new Set([
  ...PROVIDERS.flatMap((provider) => [`${provider}_API_KEY`, `${provider}_BASE_URL`]),
  'ANTHROPIC_AUTH_TOKEN',
  'ANTHROPIC_OAUTH_TOKEN',
  'AWS_BEARER_TOKEN_BEDROCK',
  'AZURE_OPENAI_API_VERSION',
  'AZURE_OPENAI_DEPLOYMENT_NAME_MAP',
  'AZURE_OPENAI_RESOURCE_NAME',
  'CLAUDE_CODE_OAUTH_TOKEN',
  'CODEX_BIN',
  'COPILOT_GITHUB_TOKEN',
  'HF_TOKEN',
]);

const keeping = (env: Environment, keep: (name: string, value: string) => boolean): Environment =>
  Object.fromEntries(Object.entries(env).filter(([name, value]) => value !== undefined && keep(name, value)));

/** The ceiling keeps git, in a workspace that is no repository, from finding one above it. */
export function unattendedEnvironment(env: Environment, workspaceRoot: string): Environment {
  return {
    ...keeping(env, (name) => !REPOSITORY_VARIABLES.test(name)),
    ...UNATTENDED,
    GIT_CEILING_DIRECTORIES: workspaceRoot,
  };
}

/** The shell's variables less the daemon's secrets, the model providers' keys from `.env`, and `agent.env`. */
export function agentEnvironment({ env, shell, credentials, settings }: Workflow, workspaceRoot: string): Environment {
  const inherited = keeping(
    env,
    (name, value) =>
      (shell[name] !== undefined || PROVIDER_VARIABLES.has(name)) &&
      !DAEMON_SECRETS.test(name) &&
      !holdsSecret(value, credentials),
  );
  return { ...unattendedEnvironment(inherited, workspaceRoot), ...settings.agent.env };
}

/** What extensions that were written for pi-symphony look for. */
function piSymphonyVariables(
  { kind, endpoint, api_key: key }: Workflow['settings']['tracker'],
  sharesKey: boolean,
): Environment {
  return {
    PI_SYMPHONY_TRACKER_KIND: kind,
    PI_SYMPHONY_LINEAR_ENDPOINT: kind === 'linear' ? endpoint : undefined,
    PI_SYMPHONY_LINEAR_API_KEY: kind === 'linear' && sharesKey ? key : undefined,
  };
}

/** All that one profile's agent is given. */
export function profileEnvironment(workflow: Workflow, workspaceRoot: string, profile: Profile): Environment {
  const { env, api_key: key } = settingsOfEntry(workflow.settings, profile.entry);
  const all = {
    ...agentEnvironment(workflow, workspaceRoot),
    ...(profile.protocol === 'pi' && piSymphonyVariables(workflow.settings.tracker, profile.share_tracker_key)),
    ...env,
    [API_KEY_VARIABLE]: key,
  };
  return keeping(all, () => true);
}

/** A hook may need a tracker's token, and the daemon's own git commands need the login that they are given. */
const FOR_TRUSTED_WORK = /^(LINEAR_API_KEY|(GITHUB|GH)_(ENTERPRISE_)?TOKEN|GIT_CONFIG_(COUNT|(KEY|VALUE)_\d+))$/;

/**
 * What may be sent to a remote host. The variables of the daemon's shell describe its own machine and stay behind,
 * unless they are keys that the work needs, or the settings name them.
 */
export function portableEnvironment({ shell, settings }: Workflow, env: Environment): Environment {
  const given = [settings.agent, ...Object.values(settings.agents.profiles ?? {})].map((section) => section.env ?? {});
  return keeping(
    env,
    (name, value) =>
      (value !== shell[name] && !/^CONTINUO_(TOKEN$|_)/.test(name)) ||
      (PROVIDER_VARIABLES.has(name) && name !== 'CODEX_BIN') ||
      FOR_TRUSTED_WORK.test(name) ||
      [UNATTENDED, ...given].some((variables) => variables[name] === value),
  );
}

/** Hooks are trusted, and get everything. The issue comes as variables, so that its text is never part of a command. */
export function hookEnvironment(
  { env }: Workflow,
  workspace: { root: string; path: string; folder: string },
  issue: IssueSummary,
): Environment {
  const fields = {
    ID: issue.id,
    IDENTIFIER: issue.identifier,
    TITLE: issue.excluded === null ? issue.title : issue.identifier,
    STATE: issue.state,
    URL: issue.url ?? '',
    PRIORITY: String(issue.priority ?? ''),
    LABELS: issue.labels.join(','),
  };
  return {
    ...unattendedEnvironment(env, workspace.root),
    ...Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [`CONTINUO_ISSUE_${name}`, value.replaceAll('\0', '')]),
    ),
    CONTINUO_WORKSPACE: workspace.path,
    CONTINUO_WORKFLOW_DIR: workspace.folder,
  };
}

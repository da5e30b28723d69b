import { basename, dirname, join, resolve } from 'node:path';
import { shellWord } from '../../../machines/domain/wording.ts';
import type { Environment, Host } from '../../hosts/host.ts';
import { driverScript, removeDriverFiles } from '../driver.ts';
import type { CodexProfile } from '../profile.ts';
import { describeProgram, homeOf, withFlags } from '../program.ts';
import type { Assignment, Launcher } from '../protocol.ts';
import { configOf, sandboxOf, threadOf } from './requests.ts';

const MAX_POINTER_BYTES = 16_384;
const TRACKER_KEYS = ['LINEAR_API_KEY', 'GITHUB_TOKEN', 'GH_TOKEN', 'GH_ENTERPRISE_TOKEN', 'GITHUB_ENTERPRISE_TOKEN'];

const commandOf = ({ command }: CodexProfile, env: Environment): string =>
  env.CODEX_BIN ? command.replace(/^codex(?=\s|$)/, '"$$CODEX_BIN"') : command;

/**
 * In a linked worktree, a commit writes both to the worktree's own git folder and to the repository's. An agent can
 * rewrite the pointer to those, so they count only if they point back.
 */
async function gitDirsOf(workspace: string, { files }: Host): Promise<string[]> {
  const dotGit = join(workspace, '.git');
  const kind = await files.kindOf(dotGit);
  if (kind !== 'file') return kind === 'directory' ? [dotGit] : [];
  const target = /^gitdir: (.+)$/m.exec((await files.read(dotGit, MAX_POINTER_BYTES)) ?? '')?.[1];
  const own = target && (await files.realPath(resolve(workspace, target)).catch(() => null));
  if (!own || basename(dirname(own)) !== 'worktrees') return [];
  const back = await files.read(join(own, 'gitdir'), MAX_POINTER_BYTES);
  return back && resolve(own, back.trim()) === dotGit ? [own, dirname(dirname(own))] : [];
}

/** As Symphony does. A profile may drop the daemon's PATH, or export the keys that were kept from the agent. */
function inLoginShell(command: string, env: Environment): string {
  const unset = ['CONTINUO_PATH', ...TRACKER_KEYS.filter((name) => env[name] === undefined)].join(' ');
  const script = shellWord(`PATH=$CONTINUO_PATH:$PATH; unset ${unset}\n${command}`);
  return `export CONTINUO_PATH="$PATH"\ncommand -v bash >/dev/null && exec bash -lc ${script}\nexec sh -c ${script}`;
}

const loginFiles = (env: Environment): string[] =>
  ['auth.json', 'config.toml'].map((name) => join(env.CODEX_HOME || join(homeOf(env), '.codex'), name));

const check: Launcher<CodexProfile>['check'] = (profile, env, host) =>
  describeProgram(commandOf(profile, env), 'codex', env, host);

export const codexLauncher: Launcher<CodexProfile> = {
  prepare: async ({ profile, workspace }, env, host) => ({
    script: inLoginShell(commandOf(profile, env), env),
    env,
    findings: { gitDirs: await gitDirsOf(workspace, host) },
  }),

  async adopt(ref, _, host) {
    const { file } = threadOf(ref);
    return file === null || (await host.files.kindOf(file)) ? ref : null;
  },

  // Codex keeps its sessions in its own home, and leaves nothing in the attempt's folder.
  finish: async () => {},
  loginFiles,
  check,
};

function execFlags(run: Assignment<CodexProfile>): string[] {
  const { model, effort, threadSandbox } = run.profile;
  const { writableRoots, networkAccess } = sandboxOf(run);
  const config = {
    ...configOf(run.profile),
    approval_policy: 'never',
    sandbox_mode: threadSandbox,
    'sandbox_workspace_write.writable_roots': writableRoots,
    'sandbox_workspace_write.network_access': writableRoots && networkAccess,
    model,
    model_reasoning_effort: effort,
  };
  return Object.entries(config).flatMap(([key, value]) =>
    value === undefined ? [] : ['-c', `${key}=${JSON.stringify(value)}`],
  );
}

export const codexExecLauncher: Launcher<CodexProfile> = {
  async prepare(assignment, env, host) {
    const given = commandOf(assignment.profile, env);
    const missing = ['exec', '--json', '--skip-git-repo-check'].filter((word) => !given.split(/\s+/).includes(word));
    const flags = execFlags({ ...assignment, gitDirs: await gitDirsOf(assignment.workspace, host) });
    const command = `${withFlags(given, [...missing, ...flags])} \${CONTINUO_SESSION:+resume "$CONTINUO_SESSION"} -`;
    return { script: driverScript(assignment, { command, interactive: false, promptMode: 'stdin' }), env };
  },

  // Its usage is a total for the thread, with no word of how much an earlier attempt was charged.
  adopt: async () => null,
  finish: (assignment, _ref, _env, host) => removeDriverFiles(assignment, host),
  loginFiles,
  check,
};

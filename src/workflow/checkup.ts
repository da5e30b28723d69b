import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { messageOf } from '../../machines/domain/failure.ts';
import type { Comment, Issue } from '../../machines/domain/issue.ts';
import { LAUNCHERS } from '../agents/launchers.ts';
import { openForge } from '../forge/open.ts';
import type { Host } from '../hosts/host.ts';
import { pipelineTemplates } from '../pipeline/settings.ts';
import { openTracker } from '../trackers/open.ts';
import type { Finding } from '../trackers/tracker.ts';
import { checkGitAccess } from '../workspace/access.ts';
import { withGitLogin } from '../workspace/git-login.ts';
import type { Template } from './default-prompts.ts';
import { profileEnvironment } from './environments.ts';
import { flowTemplates } from './flow-templates.ts';
import { checkHosts } from './host-checkup.ts';
import type { Workflow } from './load.ts';
import { profilesOf } from './profiles.ts';
import { render } from './render.ts';
import { revisionOf } from './revision.ts';
import { hasHosts } from './sections/worker.ts';
import { promptVariables } from './variables.ts';

const FULL_ISSUE: Issue = {
  id: 'sample',
  identifier: 'SAMPLE-1',
  title: 'A sample issue',
  description: 'Its description.',
  state: 'Todo',
  priority: 2,
  labels: ['bug'],
  blockedBy: [{ id: 'other', identifier: 'SAMPLE-2', state: 'Done' }],
  url: 'https://example.com/SAMPLE-1',
  branchName: 'sample-1',
  assigneeId: 'someone',
  createdAt: '2026-01-01T00:00:00.000Z',
  updatedAt: '2026-01-01T00:00:00.000Z',
  nativeRef: null,
  excluded: null,
};

const BARE_ISSUE: Issue = {
  ...FULL_ISSUE,
  description: null,
  priority: null,
  labels: [],
  blockedBy: [],
  url: null,
  branchName: null,
  assigneeId: null,
};

const COMMENT: Comment = {
  id: 'comment',
  author: 'someone',
  body: 'A comment.',
  createdAt: '2026-01-01T00:00:00.000Z',
  own: false,
  trusted: true,
};

async function finding(
  subject: string,
  failure: Finding['status'],
  check: () => Promise<string> | string,
): Promise<Finding> {
  try {
    return { subject, status: 'ok', message: await check() };
  } catch (error) {
    return { subject, status: failure, message: messageOf(error) };
  }
}

const profilePrompts = (settings: Workflow['settings']): Record<string, Template> =>
  Object.fromEntries(
    Object.values(profilesOf(settings)).flatMap(({ entry, prompt }) =>
      prompt ? [[`prompt of ${entry}`, prompt]] : [],
    ),
  );

/** Renders each template for a full issue on a retry, in each active state, and for a bare one, to reach both sides of the usual conditions. */
function checkTemplates({ prompt, continuationPrompt, path, settings, hasFlow }: Workflow): Promise<Finding>[] {
  const samples: [Issue, number | null, Comment[]][] = [
    ...settings.tracker.active_states.map((state): [Issue, number, Comment[]] => [
      { ...FULL_ISSUE, state },
      1,
      [COMMENT],
    ]),
    [BARE_ISSUE, null, []],
  ];
  return Object.entries({
    prompt,
    'continuation prompt': continuationPrompt,
    ...profilePrompts(settings),
    ...(hasFlow && flowTemplates(settings)),
    ...pipelineTemplates(settings),
  }).map(([subject, template]) =>
    finding(subject, 'error', () => {
      const isContinuation = template === continuationPrompt;
      for (const [issue, retry, comments] of samples) {
        const turn = {
          retry,
          turn: isContinuation ? 2 : 1,
          maxTurns: settings.agent.max_turns,
          isContinuation,
          settings,
        };
        render({ template, variables: promptVariables(issue, turn, comments), folder: dirname(path) });
      }
      return `${template.place} renders`;
    }),
  );
}

const notTried = (subject: string): Finding => ({ subject, status: 'ok', message: 'not tried, because of --offline' });

async function checkTracker({ settings: { tracker: settings } }: Workflow, offline: boolean): Promise<Finding[]> {
  if (offline && (settings.kind === 'linear' || settings.kind === 'github')) return [notTried('tracker')];
  const found: Finding[] = [];
  const listed = await finding('tracker', offline ? 'warning' : 'error', async () => {
    const tracker = await openTracker(settings);
    if (!offline) found.push(...(await tracker.verify()));
    const { issues, unreadable } = await tracker.byStates(settings.active_states);
    for (const { identifier, problem } of unreadable)
      found.push({ subject: identifier, status: 'warning', message: problem });
    return `${issues.length} active ${issues.length === 1 ? 'issue' : 'issues'}`;
  });
  // A wrong token or scope fails the listing too, and has been told already.
  const isEcho = listed.status === 'error' && found.some(({ status }) => status === 'error');
  return isEcho ? found : [listed, ...found];
}

async function checkWorkspace(
  { settings, env, path }: Workflow,
  root: string,
  host: Host,
  offline: boolean,
): Promise<Finding> {
  const workspace = { ...settings.workspace, root };
  if (offline && workspace.checkout_kind !== 'directory') return notTried('workspace');
  const gitEnv = withGitLogin(env, settings);
  return finding('workspace', 'error', () => checkGitAccess(workspace, host, gitEnv, dirname(path)));
}

const checkForge = (workflow: Workflow, offline: boolean): Promise<Finding> | Finding =>
  offline
    ? notTried('pull requests')
    : finding('pull requests', 'error', async () => (await (await openForge(workflow))?.verify()) ?? '');

const SKILL_FOLDERS = ['.agents', '.pi', '.codex', '.claude'];

/** Only a warning, since the workflow need not be kept in the repository that it works on. */
const checkLandSkill = ({ path, settings }: Workflow): Promise<Finding> =>
  finding('land skill', 'warning', () => {
    const top = settings.workspace.source_repo_path ?? dirname(path);
    const skill = SKILL_FOLDERS.map((folder) => join(top, folder, 'skills/land/SKILL.md')).find((file) =>
      existsSync(file),
    );
    if (!skill)
      throw new Error(
        `merge.executor is land_skill, but ${top} has no skills/land/SKILL.md in ${SKILL_FOLDERS.join(', ')}.`,
      );
    return skill;
  });

/** What must hold wherever agents run. */
function checkMachine(workflow: Workflow, root: string, host: Host, offline: boolean): Promise<Finding>[] {
  const named = Object.entries(revisionOf(workflow).profiles).filter(([name, { entry }]) => name === entry);
  const agents = named.map(([name, profile]) =>
    finding(`agent ${name}`, offline ? 'warning' : 'error', () =>
      LAUNCHERS[profile.protocol].check(profile, host.environment(profileEnvironment(workflow, root, profile)), host),
    ),
  );
  return [checkWorkspace(workflow, root, host, offline), ...agents];
}

function checkMachines(workflow: Workflow, local: Host, offline: boolean): Promise<Finding[]> {
  const { worker, workspace } = workflow.settings;
  if (!hasHosts(worker)) return Promise.all(checkMachine(workflow, workspace.root, local, offline));
  if (offline) return Promise.resolve([notTried('hosts')]);
  return checkHosts(workflow, (host) =>
    checkMachine(workflow, posix.resolve(host.home, workflow.remoteRoot), host, false),
  );
}

/** Tries out what the settings name. Offline, only the files can be in error. */
export async function checkUp(workflow: Workflow, host: Host, offline: boolean): Promise<Finding[]> {
  const warnings = workflow.warnings.map((message): Finding => ({ subject: 'settings', status: 'warning', message }));
  return [
    warnings,
    await Promise.all([
      ...checkTemplates(workflow),
      checkTracker(workflow, offline),
      ...(workflow.hasFlow ? [checkForge(workflow, offline)] : []),
      ...(workflow.hasFlow && workflow.settings.merge.executor === 'land_skill' ? [checkLandSkill(workflow)] : []),
      checkMachines(workflow, host, offline),
    ]),
  ].flat(2);
}

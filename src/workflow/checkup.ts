import { dirname } from 'node:path';
import { messageOf } from '../../machines/domain/failure.ts';
import type { Issue } from '../../machines/domain/issue.ts';
import { LAUNCHERS } from '../agents/launchers.ts';
import type { Host } from '../hosts/host.ts';
import { openTracker } from '../trackers/open.ts';
import { agentEnvironment } from './environments.ts';
import type { Workflow } from './load.ts';
import { render } from './render.ts';
import { revisionOf } from './revision.ts';
import { promptVariables } from './variables.ts';

export interface Finding {
  subject: string;
  status: 'ok' | 'warning' | 'error';
  message: string;
}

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

/** Renders each template for a full issue on a retry and for a bare one, to reach both sides of the usual conditions. */
function checkTemplates({ prompt, continuationPrompt, path, settings }: Workflow): Promise<Finding>[] {
  return Object.entries({ prompt, 'continuation prompt': continuationPrompt }).map(([subject, template]) =>
    finding(subject, 'error', () => {
      const isContinuation = template === continuationPrompt;
      for (const [issue, retry] of [
        [FULL_ISSUE, 1],
        [BARE_ISSUE, null],
      ] as const) {
        const turn = { retry, turn: isContinuation ? 2 : 1, maxTurns: settings.agent.max_turns, isContinuation };
        render({ template, variables: promptVariables(issue, turn), folder: dirname(path) });
      }
      return `${template.place} renders`;
    }),
  );
}

async function checkTracker({ settings: { tracker } }: Workflow, offline: boolean): Promise<Finding[]> {
  const problems: Finding[] = [];
  const reached = await finding('tracker', offline ? 'warning' : 'error', async () => {
    const { issues, unreadable } = await (await openTracker(tracker)).byStates(tracker.active_states);
    problems.push(
      ...unreadable.map(
        ({ identifier, problem }): Finding => ({ subject: identifier, status: 'warning', message: problem }),
      ),
    );
    return `${issues.length} active ${issues.length === 1 ? 'issue' : 'issues'}`;
  });
  return [reached, ...problems];
}

/** Tries out what the settings name. Offline, only the files can be in error. */
export async function checkUp(workflow: Workflow, host: Host, offline: boolean): Promise<Finding[]> {
  const env = agentEnvironment(workflow, workflow.settings.workspace.root);
  const agents = Object.entries(revisionOf(workflow).profiles).map(([name, profile]) =>
    finding(`agent ${name}`, offline ? 'warning' : 'error', () =>
      LAUNCHERS[profile.protocol].check(profile, env, host),
    ),
  );
  const warnings = workflow.warnings.map((message): Finding => ({ subject: 'settings', status: 'warning', message }));
  return [warnings, await Promise.all([...checkTemplates(workflow), checkTracker(workflow, offline), ...agents])].flat(
    2,
  );
}

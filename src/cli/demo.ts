import { existsSync } from 'node:fs';
import { mkdtemp, realpath } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { shellWord } from '../../machines/rules/wording.ts';
import { type DemoIssue, ISSUES, WATCHED_ISSUES } from '../demo/issues.ts';
import { serveModel } from '../demo/model-server.ts';
import { createProject, testCommand } from '../demo/project.ts';
import { quickScript, watchedScript } from '../demo/script.ts';
import type { Environment } from '../hosts/host.ts';
import { runLocally } from '../hosts/local.ts';
import type { StateDir } from '../store/state-dir.ts';
import { LocalTracker } from '../trackers/local/tracker.ts';
import { steeringLink } from './dashboard.ts';
import { print, table } from './print.ts';
import { type RunOptions, runDaemon } from './run.ts';

/** Dollars for a million tokens. */
const MADE_UP_PRICES = { input: 3, output: 15 };

/** Takes nobody's word: it reads the issue's file and runs its test in the workspace. */
async function verify(issue: DemoIssue, folder: string, env: Environment): Promise<{ done: boolean; row: string[] }> {
  const state = (await new LocalTracker(join(folder, 'issues')).byIds([issue.identifier])).issues[0]?.state ?? 'gone';
  const cwd = join(folder, 'workspaces', issue.identifier);
  const { code, stdout } = await runLocally('sh', ['-c', `${testCommand(issue)} >&2 && git log --oneline main..`], {
    cwd,
    env,
    timeoutMs: 60_000,
  });
  return {
    done: state === 'In Review' && code === 0 && stdout !== '',
    row: [issue.identifier, state, code === 0 ? 'test passes' : 'test fails', stdout],
  };
}

function invite(dir: StateDir, workflow: string): void {
  const nameOf = (isIt: (issue: DemoIssue) => boolean): string | undefined => WATCHED_ISSUES.find(isIt)?.identifier;
  print(
    '',
    `Dashboard: ${steeringLink(dir)}`,
    `Terminal:  continuo status --watch --workflow ${shellWord(workflow)}`,
    '',
    `${nameOf(({ mishap }) => mishap === 'outage')} fails once and is retried.`,
    `${nameOf(({ mishap }) => mishap === 'overspending')} runs over its token budget, and waits for you to resume it.`,
    `${nameOf(({ state }) => state === 'Backlog')} starts when you change the state in its file to Todo. Ctrl-C ends the demo.`,
    '',
  );
}

export async function demo(options: RunOptions): Promise<void> {
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'continuo-demo-')));
  const workflow = join(folder, 'WORKFLOW.md');
  const issues = options.once ? ISSUES : WATCHED_ISSUES;
  const model = await serveModel(options.once ? quickScript : watchedScript(), MADE_UP_PRICES);
  try {
    const env = await createProject(folder, model.piModels, issues);
    print(
      `A scratch project with ${issues.length} bugs is in ${folder}`,
      'The daemon, Pi and git are real. The model is scripted and runs on this machine, so its costs are made up.',
      '',
    );
    await runDaemon(workflow, { logFormat: 'text', ...options }, env, (dir) => options.once || invite(dir, workflow));

    const started = issues.filter(({ identifier }) => existsSync(join(folder, 'workspaces', identifier)));
    const results = await Promise.all(started.map((issue) => verify(issue, folder, env)));
    print(
      '',
      ...table(
        results.map(({ row }) => row),
        '',
      ),
      '',
      `Workspaces: ${join(folder, 'workspaces')}`,
      `Proof:      ${join(folder, '.continuo', 'state', 'attempts')}`,
    );
    if (options.once && results.filter(({ done }) => done).length < issues.length)
      throw new Error('The demo did not finish every issue. The log above says why.');
  } finally {
    await model.close();
  }
}

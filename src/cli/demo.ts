import { mkdtemp, realpath } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serveModel } from '../demo/model-server.ts';
import { createProject, type DemoIssue, ISSUES, testCommand } from '../demo/project.ts';
import { demoScript } from '../demo/script.ts';
import type { Environment } from '../hosts/host.ts';
import { runLocally } from '../hosts/local.ts';
import { LocalTracker } from '../trackers/local/tracker.ts';
import { print, table } from './print.ts';
import { type RunOptions, runDaemon } from './run.ts';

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

export async function demo(options: RunOptions): Promise<void> {
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'continuo-demo-')));
  const model = await serveModel(demoScript);
  try {
    const env = await createProject(folder, model.piModels);
    print(
      `A scratch project with ${ISSUES.length} bugs is in ${folder}`,
      'The daemon, Pi and git are real. The model is scripted, and runs on this machine.',
    );
    if (!options.once)
      print(
        `Look at it from another terminal with: continuo status --workflow ${join(folder, 'WORKFLOW.md')}`,
        'Ctrl-C ends the demo.',
      );
    print('');
    await runDaemon(join(folder, 'WORKFLOW.md'), { logFormat: 'text', ...options }, env);

    const results = await Promise.all(ISSUES.map((issue) => verify(issue, folder, env)));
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
    if (options.once && !results.every(({ done }) => done))
      throw new Error('The demo did not finish every issue. The log above says why.');
  } finally {
    await model.close();
  }
}

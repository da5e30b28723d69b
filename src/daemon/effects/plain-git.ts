import { dirname } from 'node:path';
import type { Git } from '../../verify/change.ts';
import { withoutSecrets } from '../../workspace/git-login.ts';
import { unattendedEnvironment } from '../../workspace/unattended.ts';
import type { Parts } from '../parts.ts';

const GIT_TIMEOUT_MS = 120_000;

/** It has no secret, since the agent may have written the repository's settings. */
export function gitIn({ host, live }: Parts, workspace: string): Git {
  const env = unattendedEnvironment(withoutSecrets(live.current.workflow.env), dirname(workspace));
  const plain = [
    '--literal-pathspecs',
    '--no-replace-objects',
    '-c',
    'core.fsmonitor=false',
    '-c',
    'core.quotePath=false',
  ];
  return async (...args) => {
    const { code, stdout, stderr } = await host.run('git', [...plain, ...args], {
      cwd: workspace,
      env,
      timeoutMs: GIT_TIMEOUT_MS,
    });
    if (code !== 0)
      throw new Error(`git ${args[0]} failed: ${stderr.trim().slice(-500) || 'it took too long, or printed too much'}`);
    return stdout;
  };
}

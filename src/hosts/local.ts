import type { Environment } from '../settings/environment.ts';
import type { Host, RunOptions, RunResult } from './host.ts';
import { localFiles } from './local-files.ts';
import { LocalJobs } from './local-jobs.ts';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

function endGroup(leader: number | undefined): void {
  try {
    if (leader) process.kill(-leader, 'SIGKILL');
  } catch {
    // It left nothing.
  }
}

export async function runLocally(
  program: string,
  args: string[],
  { cwd, env, timeoutMs, signal }: RunOptions,
): Promise<RunResult> {
  const { execa } = await import('execa');
  const subprocess = execa(program, args, {
    ...(cwd && { cwd }),
    ...(signal && { cancelSignal: signal }),
    env,
    extendEnv: false,
    // A session of its own has no terminal to ask for a password on.
    detached: true,
    stdin: 'ignore',
    timeout: timeoutMs,
    maxBuffer: MAX_OUTPUT_BYTES,
    reject: false,
  });
  // What it left in the background would hold its output open, and outlive it.
  subprocess.nodeChildProcess.once('exit', () => endGroup(subprocess.pid));
  const result = await subprocess;
  const stderr = result.exitCode === undefined ? (result.shortMessage ?? '') : result.stderr;
  return { code: result.exitCode ?? null, stdout: result.stdout ?? '', stderr };
}

export class LocalHost implements Host {
  readonly name = null;
  readonly jobs: LocalJobs;
  readonly files = localFiles;
  readonly run = runLocally;
  readonly environment = (env: Environment): Environment => env;
  readonly provide = async (path: string): Promise<string> => path;

  constructor(jobsFolder: string) {
    this.jobs = new LocalJobs(jobsFolder);
  }
}

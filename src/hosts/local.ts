import type { Host, RunOptions, RunResult } from './host.ts';
import { localFiles } from './local-files.ts';
import { LocalJobs } from './local-jobs.ts';

const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

export async function runLocally(
  program: string,
  args: string[],
  { cwd, env, timeoutMs, signal }: RunOptions,
): Promise<RunResult> {
  const { execa } = await import('execa');
  const result = await execa(program, args, {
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
  const stderr = result.exitCode === undefined ? (result.shortMessage ?? '') : result.stderr;
  return { code: result.exitCode ?? null, stdout: result.stdout ?? '', stderr };
}

export class LocalHost implements Host {
  readonly jobs: LocalJobs;
  readonly files = localFiles;
  readonly run = runLocally;

  constructor(jobsFolder: string) {
    this.jobs = new LocalJobs(jobsFolder);
  }
}

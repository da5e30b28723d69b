import type { VerifyPlan } from '../../machines/domain/verdict.ts';
import { clip, redact } from '../text/redact.ts';
import { oneLine } from '../text/terminal.ts';
import type { Commands, VerifySettings } from './settings.ts';

const MAX_NAME_CHARS = 80;

export interface Check {
  name: string;
  run: string;
  timeoutMs: number;
  /** Set where it is not the workflow's, but one profile's. */
  profiles?: string[];
}

type Profiles = Record<string, { verify?: Commands | undefined }>;

/** The workflow's commands, the tests if they are none of those, and then each profile's own. */
export function checksOf({ commands, tests, timeout_ms: usual }: VerifySettings, profiles: Profiles): Check[] {
  function checkOf(command: Commands[number]): Check {
    const {
      run,
      name = run,
      timeout_ms: timeoutMs = usual,
    }: Exclude<typeof command, string> = typeof command === 'string' ? { run: command } : command;
    return { name, run, timeoutMs };
  }
  const checks = commands.map(checkOf);
  if (tests?.run && !checks.some(({ run }) => run === tests.run)) checks.push(checkOf(tests.run));
  for (const [profile, { verify = [] }] of Object.entries(profiles)) {
    for (const check of verify.map(checkOf)) {
      const same = checks.find(({ run }) => run === check.run);
      if (same) same.profiles?.push(profile);
      else checks.push({ ...check, profiles: [profile] });
    }
  }
  return checks;
}

export function verifyPlanOf(settings: VerifySettings, profiles: Profiles, secrets: readonly string[]): VerifyPlan {
  const checks = checksOf(settings, profiles);
  const check = checks.findIndex(({ run }) => run === settings.tests?.run);
  return {
    checks: checks.map(({ name, timeoutMs, profiles }) => ({
      ...(profiles && { profiles }),
      name: clip(oneLine(redact(name, secrets)), MAX_NAME_CHARS),
      timeoutMs,
    })),
    proof: check < 0 ? null : { check, isRequired: settings.tests?.require ?? false },
  };
}

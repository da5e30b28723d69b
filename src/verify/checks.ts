import type { VerifyPlan } from '../../machines/domain/verdict.ts';
import { clip, redact } from '../text/redact.ts';
import { oneLine } from '../text/terminal.ts';
import type { Commands, VerifySettings } from './settings.ts';

const MAX_NAME_CHARS = 80;

export interface Check {
  name: string;
  run: string;
  timeoutMs: number;
}

/** The workflow's commands, then a profile's `own`, and then the tests if they are none of those. */
export function checksOf({ commands, tests, timeout_ms: usual }: VerifySettings, own: Commands = []): Check[] {
  const written = [...commands, ...own].map((command) => (typeof command === 'string' ? { run: command } : command));
  const all = tests?.run && !written.some(({ run }) => run === tests.run) ? [...written, { run: tests.run }] : written;
  return all.map(({ run, name, timeout_ms: timeoutMs = usual }: Exclude<Commands[number], string>) => ({
    name: name ?? run,
    run,
    timeoutMs,
  }));
}

export function verifyPlanOf(
  settings: VerifySettings,
  own: Commands | undefined,
  secrets: readonly string[],
): VerifyPlan {
  const checks = checksOf(settings, own);
  const check = checks.findIndex(({ run }) => run === settings.tests?.run);
  return {
    checks: checks.map(({ name, timeoutMs }) => ({
      name: clip(oneLine(redact(name, secrets)), MAX_NAME_CHARS),
      timeoutMs,
    })),
    proof: check < 0 ? null : { check, isRequired: settings.tests?.require ?? false },
  };
}

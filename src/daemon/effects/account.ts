import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Account } from '../../../machines/domain/verdict.ts';
import { ENDINGS } from '../../../machines/domain/verdict.ts';
import { FILES } from '../../agents/protocol.ts';
import { parseObject } from '../../agents/records.ts';
import { writeAtomically } from '../../hosts/local-files.ts';
import { clip, redact } from '../../text/redact.ts';
import { hasWritten } from '../../tools/receipt.ts';
import { endingIn } from '../../verify/last-words.ts';
import type { Parts } from '../parts.ts';

// How an agent says that its run ended. It is all read from the attempt's folder in the state directory.

const MAX_SUMMARY_CHARS = 4000;
const MAX_BLOCKER_CHARS = 1500;

/** The agent can write to that folder, so a file may hold anything. */
async function fieldsIn(folder: string, name: string): Promise<Record<string, unknown>> {
  return { ...parseObject(await readFile(join(folder, name), 'utf8').catch(() => '')) };
}

export async function keepOutcome(folder: string, report: object): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeAtomically(join(folder, FILES.outcome), JSON.stringify(report));
}

/** What it reported through its tool, or else, if `isOver`, its last words. */
export async function accountOf({ dir, live }: Parts, attemptId: string, isOver: boolean): Promise<Account> {
  const folder = dir.attempt(attemptId);
  const { status, summary } = await fieldsIn(folder, FILES.outcome);
  const reported = ENDINGS.find((ending) => ending === status);
  const words = reported ? summary : isOver && (await fieldsIn(folder, FILES.summary)).final_assistant_text;
  const text = typeof words === 'string' ? redact(words.trim(), live.current.workflow.secrets) : '';
  const isInferred = !reported && text !== '' && (await fieldsIn(folder, FILES.findings)).hasOnlyWords;
  return {
    ending: reported ?? (isInferred ? endingIn(text) : null),
    // A command's account of itself comes at the end of its output.
    summary:
      (isInferred && text.length > MAX_SUMMARY_CHARS
        ? `…${text.slice(-MAX_SUMMARY_CHARS)}`
        : clip(text, MAX_SUMMARY_CHARS)
      ).toWellFormed() || null,
    hasWritten: await hasWritten(folder),
  };
}

export async function blockerOf(parts: Parts, attemptId: string, isOver: boolean): Promise<string | null> {
  const { ending, summary } = await accountOf(parts, attemptId, isOver);
  return ending === 'blocked' ? clip(summary ?? '', MAX_BLOCKER_CHARS) : null;
}

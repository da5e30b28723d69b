import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { AgentRun } from '../../../machines/domain/agent.ts';
import { MAX_REVIEW_BYTES, type Submission, withSubmission, writeReview } from '../../delivery/review.ts';
import { unlessMissing, writeAtomically } from '../../hosts/local-files.ts';
import { forbidden, invalid } from '../../tools/tool.ts';
import type { Parts } from '../parts.ts';

// A review that was handed in through the tool is kept in its attempt's folder, with the head that it is of.

const FILE = 'review.json';
const MAX_ATTEMPTS_SEARCHED = 50;

/** The head that the issue's agent is to review, if that is its errand. */
export function headUnderReview({ store }: Parts, issueId: string): string | null {
  const errand = store.history.issue(issueId)?.ledger.errand;
  return errand?.role === 'review' ? (errand.pull?.headSha ?? null) : null;
}

async function firstIn({ dir }: Parts, attemptIds: string[], headSha: string | null): Promise<Submission | null> {
  for (const id of attemptIds) {
    const json = await unlessMissing(readFile(join(dir.attempt(id), FILE), 'utf8'), '');
    // A power cut can leave the file empty.
    const kept: (Submission & { headSha: string }) | null = json ? JSON.parse(json) : null;
    if (kept?.headSha === headSha) return kept;
  }
  return null;
}

/** That of the latest attempt, or of one that was cut short just before it. A pass that was sent back counts no more. */
export function submittedInThisPass(parts: Parts, issueId: string, headSha: string | null): Promise<Submission | null> {
  const attempts = parts.store.history.attemptsOf(issueId, MAX_ATTEMPTS_SEARCHED);
  const end = attempts.findIndex(
    ({ outcome }, index) => index > 0 && (outcome?.kind === 'succeeded' || outcome?.kind === 'failed'),
  );
  const ids = attempts.map(({ id }) => id);
  return firstIn(parts, end === -1 ? ids : ids.slice(0, end), headSha);
}

export function lastSubmitted(parts: Parts, issueId: string, headSha: string | null): Promise<Submission | null> {
  const ids = parts.store.history.attemptsOf(issueId, MAX_ATTEMPTS_SEARCHED).map(({ id }) => id);
  return firstIn(parts, ids, headSha);
}

async function add(parts: Parts, { issue, attemptId }: AgentRun, submission: Submission): Promise<Submission> {
  const headSha = headUnderReview(parts, issue.id);
  if (!headSha) throw forbidden('No review is wanted any more.');
  const whole = withSubmission(await submittedInThisPass(parts, issue.id, headSha), submission);
  const bytes = Buffer.byteLength(writeReview(whole, headSha));
  if (bytes > MAX_REVIEW_BYTES) throw invalid(`The review would be ${bytes} bytes. The limit is ${MAX_REVIEW_BYTES}.`);
  const folder = parts.dir.attempt(attemptId);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeAtomically(join(folder, FILE), JSON.stringify({ headSha, ...whole }));
  return whole;
}

/** An agent may make several calls at once, and each must find what the one before it kept. */
let queue: Promise<unknown> = Promise.resolve();

/** Safe to repeat. Gives the review as it now stands. */
export function keepReview(parts: Parts, run: AgentRun, submission: Submission): Promise<Submission> {
  const kept = queue.then(() => add(parts, run, submission));
  queue = kept.catch(() => {});
  return kept;
}

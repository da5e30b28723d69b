import * as z from 'zod';
import { SEVERITIES } from '../../machines/domain/delivery.ts';
import { REVIEW_TOOL, readSubmission, SEVERITY_GUIDE } from '../delivery/review.ts';
import { text } from './arguments.ts';
import { type Entry, entry } from './entry.ts';
import { invalid, success, type Tool } from './tool.ts';

const MAX_FINDINGS = 100;
const MAX_TEXT_CHARS = 8000;

const finding = z.strictObject({
  id: text(40).describe('F1, F2 and so on.'),
  severity: z.enum(SEVERITIES).describe(`${SEVERITY_GUIDE}.`),
  title: text(200).describe('A few words.'),
  summary: text(MAX_TEXT_CHARS).describe('What is wrong, and where.'),
  why_it_matters: text(MAX_TEXT_CHARS).describe('What would happen.'),
  suggested_fix: text(MAX_TEXT_CHARS).describe('What to do.'),
});

const schema = z.strictObject({
  findings: z.array(finding).max(MAX_FINDINGS).describe('Every problem that you found. Empty if there is none.'),
  summary: z.string().trim().max(MAX_TEXT_CHARS).nullish().describe('A short overview. State no problem only here.'),
});

const submit: Tool<typeof schema> = async ({ findings, summary }, call) => {
  const submission = { findings, summary: summary ?? '' };
  const reading = readSubmission(submission);
  if ('problem' in reading) throw invalid(reading.problem);
  const kept = await call.keepReview(submission);
  return success({ findings: kept.findings.map(({ id, severity, title }) => ({ id, severity, title })) });
};

/** These are offered only to an agent that reviews a pull request. */
export const REVIEW_TOOLS: Record<string, Entry> = {
  [REVIEW_TOOL]: entry(schema, async () => submit, {
    description:
      'Hands in your review of the pull request. A later call adds to it; to correct a finding, give it again with the same id and title.',
    byDefault: true,
  }),
};

import { audit, type Finding } from './review-audit.ts';
import { FIELDS, layoutOf, linesOf } from './review-layout.ts';
import { plain, saysNoFindings } from './review-signs.ts';

export type { Finding };

export const REVIEW_FILE = '.symphony/review.md';
export const REVIEW_TOOL = 'submit_review';
export const MAX_REVIEW_BYTES = 50_000;

export const SEVERITY_GUIDE = 'P0 (must not ship), P1 (should be fixed first), P2 (worth fixing) or P3 (minor)';

const HEAD = /^<!--\s*symphony-review-head:\s*([0-9a-f]{7,64})\s*-->/i;

/** A review as the tool takes it. */
export interface Submission {
  findings: Finding[];
  summary: string;
}

export type Reading = { findings: Finding[] } | { problem: string };

const headLine = (sha: string): string => `<!-- symphony-review-head: ${sha} -->`;

export const contractFor = (
  sha: string,
): string => `If you have the tool ${REVIEW_TOOL}, hand in your review by calling it, with an empty list if you find nothing, and change no file.

Otherwise write your review to ${REVIEW_FILE}, and change no other file. Its first line must be exactly:

${headLine(sha)}

Then give each finding in this form, with all six fields:

- id: F1
- severity: ${SEVERITY_GUIDE}; write just the code
- title: a few words
- summary: what is wrong, and where
- why_it_matters: what would happen
- suggested_fix: what to do

If you find nothing, write the line "No findings." instead.

Either way, every problem must be a finding of its own. A review that states one anywhere else is sent back.`;

/** Checks a review against `structured_markdown_v1`. Silence is not approval: one that finds nothing must say so. */
export function readReview(text: string | null, headSha: string): Reading {
  if (text === null) return { problem: `${REVIEW_FILE} was not written, and ${REVIEW_TOOL} was not called.` };
  const [head = '', sha] = HEAD.exec(text.trimStart()) ?? [];
  if (!sha || !headSha.startsWith(sha.toLowerCase()))
    return { problem: `${REVIEW_FILE} must start with ${headLine(headSha)}` };
  const layout = layoutOf(text.trimStart().slice(head.length));
  const reading = audit(layout);
  const isClean =
    'findings' in reading && layout.loose.some((line) => !line.isCode && saysNoFindings(plain(line.text)));
  if (layout.findings.length > 0 || isClean) return reading;
  const neither = `${REVIEW_FILE} has neither a finding in the required form nor just the line "No findings."`;
  return { problem: 'problem' in reading ? `${neither} ${reading.problem}` : neither };
}

/** A schema keeps a finding whole, but not a second one out of its text, or a rejection out of the summary. */
export const readSubmission = ({ findings, summary }: Submission): Reading =>
  audit({
    findings: findings.map((finding) => ({
      lead: undefined,
      fields: Object.fromEntries(FIELDS.map((field) => [field, linesOf(finding[field])])),
    })),
    loose: linesOf(summary),
  });

/** A later call adds to the earlier ones, so that none takes a finding away. The same id and title correct one. */
export function withSubmission(earlier: Submission | null, later: Submission): Submission {
  const isKept = ({ id, title }: Finding): boolean => !later.findings.some((it) => it.id === id && it.title === title);
  return {
    findings: [...(earlier?.findings.filter(isKept) ?? []), ...later.findings],
    summary: later.summary || (earlier?.summary ?? ''),
  };
}

/** In the form of the file. */
export function writeReview({ findings, summary }: Submission, headSha: string): string {
  const item = (field: string, text: string): string =>
    `- ${field}:${/^(```|~~~)/.test(text) ? '\n  ' : ' '}${text.replaceAll('\n', '\n  ')}`;
  const written = findings.map((finding) => FIELDS.map((field) => item(field, finding[field])).join('\n'));
  return [headLine(headSha), summary, written.join('\n\n') || 'No findings.'].filter(Boolean).join('\n\n');
}

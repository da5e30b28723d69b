import { SEVERITIES } from '../../machines/domain/delivery.ts';

export const REVIEW_FILE = '.symphony/review.md';
export const MAX_REVIEW_BYTES = 50_000;

const FIELDS = ['id', 'severity', 'title', 'summary', 'why_it_matters', 'suggested_fix'] as const;
const HEAD = /^\s*<!--\s*symphony-review-head:\s*([0-9a-f]{7,64})\s*-->/i;
/** `- severity: P1`, `**Why it matters:** …` and the like. */
const FIELD = /^[ \t>#*+-]*`?(id|severity|title|summary|why[_ ]it[_ ]matters|suggested[_ ]fix)[`*]*[ \t]*:[ \t*]*/gim;
const NO_FINDINGS = /^[\s#*_>-]*no findings\b/im;

type Finding = Record<(typeof FIELDS)[number], string>;

const headLine = (sha: string): string => `<!-- symphony-review-head: ${sha} -->`;

export const contractFor = (
  sha: string,
): string => `Write your review to ${REVIEW_FILE}, and change no other file. Its first line must be exactly:

${headLine(sha)}

Then give each finding in this form, with all six fields:

- id: F1
- severity: P0 (must not ship), P1 (should be fixed first), P2 (worth fixing) or P3 (minor); write just the code
- title: a few words
- summary: what is wrong, and where
- why_it_matters: what would happen
- suggested_fix: what to do

If you find nothing, write the line "No findings." instead.`;

/** A "Summary:" of the whole review is no finding. */
const isOverview = (finding: Partial<Finding>): boolean => Object.keys(finding).join() === 'summary';

function findingsIn(text: string): Partial<Finding>[] {
  const prose = text.replaceAll(/^(```+|~~~+).*\n[\s\S]*?^\1/gm, (code) =>
    /^[\s-]*severity:/m.test(code) ? code : '(code)',
  );
  const parts = prose.split(FIELD).slice(1);
  const findings: Partial<Finding>[] = [];
  for (let index = 0; index < parts.length; index += 2) {
    const field = parts[index]?.toLowerCase().replaceAll(' ', '_') as keyof Finding;
    const last = findings.at(-1);
    const finding = last && !(field in last) && !(field === 'id' && isOverview(last)) ? last : {};
    if (finding !== last) findings.push(finding);
    finding[field] = parts[index + 1]?.trim() ?? '';
  }
  return findings.filter((finding) => !isOverview(finding));
}

/** Checks a review against `structured_markdown_v1`. Silence is not approval: one that finds nothing must say so. */
export function readReview(text: string | null, headSha: string): { findings: Finding[] } | { problem: string } {
  if (text === null) return { problem: `${REVIEW_FILE} was not written.` };
  const sha = HEAD.exec(text)?.[1]?.toLowerCase();
  if (!sha || !headSha.startsWith(sha)) return { problem: `${REVIEW_FILE} must start with ${headLine(headSha)}` };
  const findings = findingsIn(text);
  const isClean = NO_FINDINGS.test(text) && !/\bP[0-3]\b/.test(text);
  if (findings.length === 0 && !isClean)
    return { problem: `${REVIEW_FILE} has neither a finding in the required form nor just the line "No findings."` };
  for (const [index, finding] of findings.entries()) {
    const missing = FIELDS.filter((field) => !finding[field]);
    if (missing.length > 0) return { problem: `Finding ${index + 1} lacks ${missing.join(', ')}.` };
    finding.severity = /^\W*(P\d)\b/i.exec(finding.severity ?? '')?.[1]?.toUpperCase() ?? '';
    if (!SEVERITIES.some((known) => known === finding.severity))
      return { problem: `The severity of finding ${index + 1} must be one of ${SEVERITIES.join(', ')}.` };
  }
  return { findings: findings as Finding[] };
}

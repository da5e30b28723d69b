import { SEVERITIES } from '../../machines/domain/delivery.ts';
import { FIELDS, type Field, type Layout, type Line, textOf } from './review-layout.ts';
import * as signs from './review-signs.ts';

// Holds all that a review says against the findings that were read from it.

export type Finding = Record<Field, string>;

const MAX_QUOTES = 5;
const QUOTE_CHARS = 160;
const WORDS_BEFORE_CHARS = 60;

const isGrave = ({ severity }: Finding): boolean => severity === 'P0' || severity === 'P1';

/** Code within a line is not the reviewer's own words, unless it is a severity, or begins as a finding does. */
const wordsOf = ({ text }: Line): string =>
  signs.plain(text.replaceAll(/`[^`]{1,500}`/g, (span) => (/^`(?:F\d{1,3}\W{1,3})?P\d[`:)]/.test(span) ? span : '…')));

function severityIn(lines: Line[] | undefined, place: string): string | { problem: string } {
  const text = signs.plain(textOf(lines));
  const [, code = '', gloss = ''] = /^\W{0,8}(P\d)\b(.*)$/i.exec(text) ?? [];
  const severity = code.toUpperCase();
  if (!SEVERITIES.some((known) => known === severity))
    return { problem: `The severity of ${place} must be one of ${SEVERITIES.join(', ')}.` };
  const rest = signs.withoutHarmless(gloss);
  const isTwo =
    signs.codesIn(rest, 'gi').some((other) => other !== severity) ||
    /^ ?(?:[/–-]|or|to) ?\d/.test(gloss) ||
    (severity > 'P1' && signs.isGraveGloss(rest));
  return isTwo ? { problem: `The severity of ${place} says more than one thing. Write just one code.` } : severity;
}

/** The findings that were read, arranged for looking up. */
interface Register {
  byId: Map<string, Finding>;
  /** By the line right above each. */
  byLead: Map<Line | undefined, Finding | undefined>;
  /** What "F2" or "Finding 2" may mean: the number in an id, or the place of a finding whose id is of another form. */
  numbers: Set<number>;
  severities: Set<string>;
  hasGrave: boolean;
}

const registerOf = (findings: Finding[], layout: Layout): Register => ({
  byId: new Map(findings.map((finding) => [signs.plain(finding.id).toLowerCase(), finding])),
  byLead: new Map(layout.findings.map(({ lead }, index) => [lead, findings[index]])),
  numbers: new Set(findings.map(({ id }, index) => signs.numberLabelOf(signs.plain(id)) ?? index + 1)),
  severities: new Set(findings.map(({ severity }) => severity)),
  hasGrave: findings.some(isGrave),
});

/** The findings that a line names by id, or stands right above. */
function subjectsOf(line: Line, text: string, { byId, byLead }: Register): Finding[] {
  const named = (text.toLowerCase().match(/[\w-]+/g) ?? []).map((word) => byId.get(word));
  return [byLead.get(line), ...named].filter((finding) => finding !== undefined);
}

/** In a finding's own code, `p1` is a variable and `f2` a function. Only what is laid out as a finding is one. */
function isStrayCode(text: string, { numbers }: Register): boolean {
  const number = /\bF-?\d|Finding/.test(text) ? signs.numberLabelOf(text) : null;
  if ((number !== null && !numbers.has(number)) || signs.hasFieldLabel(text)) return true;
  if (/^[A-Z]/.test(text) && signs.verdictAt(text) === 0) return true;
  if (/severity["']?[:>]/i.test(text)) return signs.hasGradeLabel(text) || signs.hasCodeLabel(text);
  return /^\W{0,12}P\d \w/.test(text) || (signs.hasCodeLabel(text) && signs.codesIn(text, 'g').length > 0);
}

/** Whether a line states a finding that was not read. `owner` is the finding in whose field it stands. */
function isStray(line: Line, owner: Finding | null, register: Register): boolean {
  const text = signs.withoutHarmless(owner && !line.isCode ? wordsOf(line) : signs.plain(line.text));
  if (owner && line.isCode) return isStrayCode(text, register);
  const number = signs.numberLabelOf(text);
  if ((number !== null && !register.numbers.has(number)) || (!owner && signs.hasFieldLabel(text))) return true;

  const subjects = subjectsOf(line, text, register);
  const graded = owner && !signs.isItem(text) ? [owner, ...subjects] : subjects;
  const isUnderstated = signs.isGraveGloss(text) && !graded.some(isGrave);
  if (signs.hasGradeLabel(text) && (graded.length === 0 || isUnderstated)) return true;

  const isLabelled = signs.hasCodeLabel(text);
  const codes = signs
    .codesIn(text, isLabelled || (!line.isCode && (!owner || signs.isItem(text))) ? 'gi' : 'g')
    .filter((code) => !subjects.some(({ severity }) => severity === code));
  const isCount = /^\W{0,4}P\d\W{1,4}\d{1,3}\W{0,4}$/.test(text);
  if (isCount && !owner) return codes.some((code) => !register.severities.has(code));
  if (line.isCode || signs.isItem(text)) return codes.length > 0;
  if (owner) return codes.some((code) => (isLabelled ? code !== owner.severity : code < owner.severity));
  return codes.some((code) => isLabelled || !register.severities.has(code));
}

/** The words that reject the change, where no finding does. They may be wrapped over several lines. */
function rejectionIn(lines: Line[], owner: Finding | null): string[] {
  const said = owner ? lines.filter(({ isCode }) => !isCode).map(wordsOf) : lines.map(({ text }) => signs.plain(text));
  const wrapped = said.filter(Boolean).map((line, index) => (index === 0 || /^[a-z]/.test(line) ? line : `· ${line}`));
  const text = signs.withoutHarmless(wrapped.join(' '));
  const at = [signs.verdictAt(text), owner ? -1 : signs.alarmAt(text)].find((index) => index !== -1);
  if (at === undefined) return [];
  const start = Math.max(text.lastIndexOf('·', at) + 1, at - WORDS_BEFORE_CHARS);
  return [text.slice(start).split('·', 1).join().trim()];
}

/** The items of a list under "Findings" or the like that are about no finding. */
function listedIn(lines: Line[], register: Register): string[] {
  let isUnder = false;
  return lines.flatMap((line) => {
    const text = signs.plain(line.text);
    const isListed = !line.isCode && /^\s*(?:[*+-]|\d{1,3}[.)]) (?!\W{0,4}(?:none|no|nothing)\b)/i.test(line.text);
    if (!isListed && (text.startsWith('#') || text.endsWith(':') || signs.isListOfFaults(text)))
      isUnder = signs.isListOfFaults(text);
    return isUnder && isListed && subjectsOf(line, text, register).length === 0 ? line.text.trim() : [];
  });
}

function straysIn(lines: Line[], owner: Finding | null, register: Register): string[] {
  const said = lines.filter(({ text }) => text.trim());
  // "## P0" above "None." states nothing.
  const isDenied = (index: number): boolean =>
    /^[#> -]{0,8}\w{1,12}(?: \w{1,12})?:?$/.test(signs.plain(said[index]?.text ?? '')) &&
    /^[> -]{0,4}none(?: found)?\.?$/i.test(signs.plain(said[index + 1]?.text ?? ''));
  const stated = said.filter((_, index) => !isDenied(index));
  const strays = stated.filter((line) => isStray(line, owner, register)).map(({ text }) => text.trim());
  return strays.length > 0 || register.hasGrave ? strays : rejectionIn(stated, owner);
}

/** The findings, if they are whole and account for all that the review says. */
export function audit(layout: Layout): { findings: Finding[] } | { problem: string } {
  const findings: Finding[] = [];
  for (const [index, { fields }] of layout.findings.entries()) {
    const finding = Object.fromEntries(FIELDS.map((field) => [field, textOf(fields[field])])) as Finding;
    const missing = FIELDS.filter((field) => !finding[field]);
    if (missing.length > 0) return { problem: `Finding ${index + 1} lacks ${missing.join(', ')}.` };
    const severity = severityIn(fields.severity, `finding ${index + 1}`);
    if (typeof severity !== 'string') return severity;
    findings.push({ ...finding, severity });
  }
  const register = registerOf(findings, layout);
  const exceptions = layout.loose
    .map(({ text }) => signs.plain(text))
    .filter((text) => findings.length === 0 && signs.saysNoFindings(text) && signs.makesException(text));
  const strays = [
    ...exceptions,
    ...listedIn(layout.loose, register),
    ...straysIn(layout.loose, null, register),
    ...findings.flatMap((finding, index) =>
      Object.values(layout.findings[index]?.fields ?? {}).flatMap((lines) => straysIn(lines, finding, register)),
    ),
  ];
  if (strays.length === 0) return { findings };
  const quotes = [...new Set(strays)].slice(0, MAX_QUOTES).map((text) => JSON.stringify(text.slice(0, QUOTE_CHARS)));
  return {
    problem: `No finding accounts for ${quotes.join(', or for ')}. Give each problem as a finding of its own, with all six fields and the severity that it deserves. If it is no problem, leave it out.`,
  };
}

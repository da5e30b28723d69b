import type { Stats } from 'node:fs';
import { parseDocument, stringify } from 'yaml';
import * as z from 'zod';
import { type Issue, isAmong } from '../../../machines/domain/issue.ts';
import { FrontMatter, FrontMatterError } from '../../text/front-matter.ts';
import { didYouMean } from '../../text/suggest.ts';
import { type Edit, labelsOf, MAX_LABELS, MAX_TITLE_CHARS } from '../../trackers/tracker.ts';

const PRIORITIES: Record<string, number> = { none: 0, urgent: 1, high: 2, medium: 3, low: 4 };
const MINUTE_MS = 60_000;

const text = (max: number) =>
  z
    .string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be text') })
    .trim()
    .min(1, 'is required')
    .max(max, `must be at most ${max} characters long`);

const list = z.preprocess(
  (value) => {
    const items = typeof value === 'string' ? value.split(',') : [value ?? []].flat();
    return items
      .map((item) => (typeof item === 'object' ? (item ?? '') : String(item).trim()))
      .filter((item) => item !== '');
  },
  z.array(text(200)).max(MAX_LABELS, `must have at most ${MAX_LABELS} entries`),
);

const priority = z.preprocess((value) => {
  if (typeof value !== 'string') return value ?? null;
  const word = value.trim().toLowerCase();
  return PRIORITIES[word] ?? (word === '' ? null : Number(word));
}, z.int('must be a whole number from 1 (urgent) to 4 (low)').nullable());

/** 03/04/2026 is another day in another country, so the year must come first. */
const date = z.preprocess(
  (value) =>
    typeof value === 'string'
      ? value
          .trim()
          .replace(/^(\d{4})\/(\d\d)\//, '$1-$2-')
          .replace(' ', 'T') || null
      : value,
  z.union([z.iso.datetime({ offset: true, local: true }), z.iso.date()], 'must be a date such as 2026-03-04').nullish(),
);

const fields = z.object({
  title: text(MAX_TITLE_CHARS),
  state: text(200),
  priority,
  labels: list,
  blocked_by: list,
  created_at: date,
});

const KEYS = Object.keys(fields.shape);

/** Files made together, as by a checkout, are of one age, so that their identifiers decide their order. */
function ageOf({ birthtimeMs, mtimeMs }: Stats): number {
  return Math.floor(Math.min(birthtimeMs || mtimeMs, mtimeMs) / MINUTE_MS) * MINUTE_MS;
}

/** The key as this file spells it, in whatever letter case. */
const spelled = (document: FrontMatter, key: string): string =>
  Object.keys(document.values).find((other) => other.toLowerCase() === key) ?? key;

/** Its blockers' states are left for the tracker to fill in. */
export function parseIssue(identifier: string, source: string, stats: Stats): Issue {
  const document = new FrontMatter(source);
  const fieldOf = (key: string): unknown => {
    const value = document.values[spelled(document, key)] ?? undefined;
    const looksLikeAnotherType = (key === 'title' || key === 'state') && ['number', 'boolean'].includes(typeof value);
    return looksLikeAnotherType ? document.sourceOf(spelled(document, key)) : value;
  };
  const result = fields.safeParse(Object.fromEntries(KEYS.map((key) => [key, fieldOf(key)])));
  if (!result.success) {
    const [{ path, message }] = result.error.issues as [z.core.$ZodIssue];
    throw new FrontMatterError(`${String(path[0])} ${message} in the front matter.`, document.locate(path));
  }
  // Other keys are the author's own. But a slip in `blocked_by` would start work that should wait.
  const slip = Object.keys(document.values).find(
    (key) => key.toLowerCase() !== 'blocked_by' && /^blocked.?by$/i.test(key),
  );
  if (slip) throw new FrontMatterError(`${slip} is not a field.${didYouMean(slip, KEYS)}`, document.locate([slip]));

  const { title, state, labels, blocked_by: blockers, created_at: createdAt } = result.data;
  return {
    id: identifier,
    identifier,
    title,
    state,
    priority: result.data.priority || null,
    labels: labelsOf(labels),
    blockedBy: blockers.map((blocker) => ({ id: blocker, identifier: blocker, state: null })),
    url: null,
    createdAt: new Date(createdAt ?? ageOf(stats)).toISOString(),
    excluded: null,
    description: document.body || null,
    branchName: null,
    assigneeId: null,
    updatedAt: stats.mtime.toISOString(),
    nativeRef: null,
  };
}

export function withState(source: string, state: string): string {
  const document = new FrontMatter(source);
  const plain = stringify(state, { lineWidth: 0 }).trim();
  return document.withValue(spelled(document, 'state'), /[,[\]{}\n]/.test(plain) ? JSON.stringify(state) : plain);
}

const PARTS =
  /^(?<opening>\s*?---[ \t]*(?<eol>\r\n?|\n))(?<yaml>.*?)(?<closing>(?<=[\r\n])---[ \t]*(?=[\r\n]|$))(?<body>.*)/s;

/** Other keys and comments are kept. The front matter is laid out afresh only if one of its values changes. */
export function withEdit(source: string, { title, description, priority, added, removed }: Edit): string {
  const before = new FrontMatter(source);
  const { opening = '', eol = '\n', yaml = '', closing = '', body = '' } = PARTS.exec(source)?.groups ?? {};
  const document = parseDocument(yaml.replaceAll(/\r\n?/g, '\n'));
  const kept = list.parse(before.values[spelled(before, 'labels')]).filter((name) => !isAmong(name, removed));
  const labels =
    added.length + removed.length > 0 ? document.createNode([...kept, ...added], { flow: true }) : undefined;
  const changes = Object.entries({ title, priority, labels }).filter(([, value]) => value !== undefined);
  for (const [key, value] of changes) document.set(spelled(before, key), value);
  const inFileStyle = (text: string): string => text.replaceAll(/\r\n?|\n/g, eol);
  return [
    opening,
    changes.length > 0 ? inFileStyle(document.toString({ lineWidth: 0, flowCollectionPadding: false })) : yaml,
    closing,
    description === undefined ? body : inFileStyle(`\n\n${description.trim()}\n`),
  ].join('');
}

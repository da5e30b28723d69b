// Cuts a review's Markdown into its findings' fields and all the rest. No line is dropped.

export const FIELDS = ['id', 'severity', 'title', 'summary', 'why_it_matters', 'suggested_fix'] as const;

export type Field = (typeof FIELDS)[number];

export interface Line {
  text: string;
  /** It is in a code fence, or is one. */
  isCode: boolean;
}

export interface Layout {
  /** Each with the last line of text before it, which may be its heading. */
  findings: { lead: Line | undefined; fields: Partial<Record<Field, Line[]>> }[];
  /** What is in no field. */
  loose: Line[];
}

/** `- severity: P1`, `**Why it matters:** …` and the like. */
const FIELD =
  /^[ \t>#*+-]{0,40}(?:\d{1,3}[.)] [ *]{0,4})?`?(id|severity|title|summary|why[_ ]it[_ ]matters|suggested[_ ]fix)[`*]{0,4}[ \t]{0,8}:[ \t*]*/i;
const FENCE = /^[ \t>]*(`{3,}(?=[^`]*$)|~{3,})/;
const HEADING = /^ {0,3}#{1,6} /;
const LIST_ITEM = /^\s*(?:[*+-]|\d{1,3}[.)]) /;
const MAX_FENCE_DEPTH = 3;
const CODE_INDENT = 4;

const fieldOf = (text: string): Field | undefined =>
  FIELD.exec(text)?.[1]?.toLowerCase().replaceAll(' ', '_') as Field | undefined;

const indentOf = (text: string): number => text.length - text.trimStart().length;

export const textOf = (lines: readonly Line[] = []): string =>
  lines
    .map(({ text }) => text)
    .join('\n')
    .trim();

/** A fence that is never closed hides nothing, and neither does one around whole findings. */
function withCodeMarked(texts: string[], depth: number): Line[] {
  const lines: Line[] = [];
  let open: { mark: string; at: number } | null = null;
  for (const text of texts) {
    const at = lines.push({ text, isCode: false }) - 1;
    const mark: string | undefined = FENCE.exec(open ? text : text.replace(FIELD, ''))?.[1];
    if (!open) open = mark ? { mark, at } : null;
    else if (mark?.startsWith(open.mark) && text.trimEnd().endsWith(mark)) {
      const inside = texts.slice(open.at + 1, at);
      const fields = new Set(inside.map(fieldOf));
      const isWrapper = depth < MAX_FENCE_DEPTH && FIELDS.every((field) => fields.has(field));
      const marked = isWrapper ? withCodeMarked(inside, depth + 1) : inside.map((text) => ({ text, isCode: true }));
      lines.splice(open.at + 1, inside.length + 1, ...marked, { text, isCode: true });
      open = null;
    }
  }
  return lines;
}

export const linesOf = (text: string): Line[] => withCodeMarked(text.split(/\r\n|[\n\r\u2028\u2029]/), 0);

/** A "Summary:" of the whole review is no finding. */
const isOverview = ({ fields }: Layout['findings'][number]): boolean => Object.keys(fields).join() === 'summary';

/** An item of a list heads only what is indented under it. */
const isSibling = (above: Line | undefined, { text }: Line): boolean =>
  above !== undefined && LIST_ITEM.test(above.text) && indentOf(text) <= indentOf(above.text);

/** A field runs on until the next field, a heading, or a new paragraph that is not indented. */
export function layoutOf(text: string): Layout {
  const { findings, loose }: Layout = { findings: [], loose: [] };
  let value: { lines: Line[]; indent: number; hasText: boolean } | null = null;
  let previous: Line | undefined;
  let followsBlank = false;
  for (const line of linesOf(text)) {
    const field = line.isCode ? undefined : fieldOf(line.text);
    const last = findings.at(-1);
    const isRepeat = field !== undefined && last !== undefined && field in last.fields;
    const isIndentedCode = value && indentOf(line.text) >= value.indent + CODE_INDENT && /^\s*\w/.test(line.text);
    if (field && !(isRepeat && isIndentedCode)) {
      const goesOn = last && !isRepeat && !(field === 'id' && isOverview(last));
      const finding = goesOn ? last : { lead: isSibling(previous, line) ? undefined : previous, fields: {} };
      if (!goesOn) findings.push(finding);
      const rest = line.text.replace(FIELD, '');
      value = { lines: [{ text: rest, isCode: false }], indent: indentOf(line.text), hasText: rest.trim() !== '' };
      (finding.fields as Record<Field, Line[]>)[field] = value.lines;
    } else {
      const breaks = HEADING.test(line.text) || (followsBlank && /^\S/.test(line.text) && !FENCE.test(line.text));
      if (value?.hasText && breaks && !line.isCode) value = null;
      (value?.lines ?? loose).push(line);
      if (value && line.text.trim()) value.hasText = true;
    }
    followsBlank = line.text.trim() === '';
    if (!followsBlank) previous = line;
  }
  const overviews = findings.filter(isOverview).flatMap(({ fields }) => fields.summary ?? []);
  return { findings: findings.filter((finding) => !isOverview(finding)), loose: [...loose, ...overviews] };
}

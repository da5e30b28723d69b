import { isScalar, parseDocument } from 'yaml';
import { COMMA, inCurlyQuotes } from './lookalikes.ts';

// People type `title: Fix: crash in #12` without a thought for YAML. This finds the values that YAML would refuse or
// cut short, and puts the quotes around them.

/**
 * What a key holds, which decides whether a `#` with no space after it begins a comment.
 *
 * - `sentence`: it never does.
 * - `text`: it does, except within quotes or before `{{`.
 * - `name`: the same, and the name may end in a number such as `#2`.
 * - `names`: a list of those, each of which may begin with `#`.
 * - `references`: a list in which every `#12` or `#WEB-1` is an entry.
 */
export type Holding = 'sentence' | 'text' | 'name' | 'names' | 'references';

/** A key for which this gives nothing is left to YAML. */
export type HoldingOf = (key: string) => Holding | undefined;

/** `yaml` takes the place of what was typed between two offsets. */
export interface Mend {
  from: number;
  to: number;
  yaml: string;
}

/** Looking at a doubtful line takes a parse, so a huge file is not looked through. */
const MAX_LINES = 5000;
const MAX_LINE_CHARS = 4000;

const ITEM = /^ *-(?:[ \t]+|$)/;
const LINE = /^ *(?:(-[ \t]+)?([\w.-]+)[ \t]*:(?:[ \t]+|$)|-(?:[ \t]+|$))/;
const DOUBTFUL = /^[-?,[\]{}&*!|>'"%@`［]|:(?:\s|$)|[#“„‘，、]/;
const QUOTED = /"(?:\\.|[^"\\])*"|'(?:''|[^'])*'|[“„][^“”]*[“”]/.source;
const QUOTED_OR_HASH = new RegExp(`(?<![\\p{L}\\p{N}])(?:${QUOTED})|(?<=^|[ \\t])#`, 'gu');
const ENTRY = new RegExp(`\\s*(?:${QUOTED})\\s*(?=${COMMA.source}|$)|[^,，、]+`, 'g');

const isList = (holding: Holding): boolean => holding === 'names' || holding === 'references';

function isPartOfValue(before: string, after: string, holding: Holding): boolean {
  if (after.startsWith('{{')) return true;
  if (holding === 'text' || /^(?:"[^"]*"|'[^']*')\s*$/.test(before)) return false;
  if (holding === 'sentence') return /^[^\s#]/.test(after) || (before !== '' && /^ \d/.test(after));
  if (/^\[.*\]\s*$/.test(before)) return false;
  if (holding === 'references')
    return (
      /^[\w-]*\d/.test(after) && (/(?:^|[,[])\s*$/.test(before) || /^\S+(?:\s*$|[,\]]|\s+(?:[,\]#]|and ))/.test(after))
    );
  if (/^\d+\s*(?:$|[,\]#])/.test(after)) return true;
  if (holding === 'name' || !/^[^\s#]/.test(after)) return false;
  // `#bug #ui` is two labels, and `#add some later` is a comment.
  return before.startsWith('[') || (/(?:^|,|#\S+)\s*$/.test(before) && /^[^\s,]+\s*(?:$|[,#])/.test(after));
}

function withoutComment(typed: string, holding: Holding): string {
  for (const { 0: found, index } of typed.matchAll(QUOTED_OR_HASH)) {
    const before = typed.slice(0, index);
    if (found === '#' && !isPartOfValue(before, typed.slice(index + 1), holding)) return before.trimEnd();
  }
  return typed.trimEnd();
}

/** Whether YAML takes all of this for one value, of a kind that the key can hold. */
function isReadWhole(value: string, holding: Holding, whole: string): boolean {
  const [, sign, anchor] = /^([&*])(\S+)/.exec(value) ?? [];
  if (sign === '&') return whole.includes(`*${anchor}`);
  if (sign === '*') return value === `*${anchor}` && whole.includes(`&${anchor}`);
  if (/^(?:![^!]|!!(?!str )|\{\{)/.test(value)) return false;
  const document = parseDocument(`key: ${value}`, { prettyErrors: false, uniqueKeys: false });
  const node = document.get('key', true) as { range?: number[] } | undefined;
  const isWhole = document.errors.length === 0 && node?.range?.[1] === `key: ${value}`.length;
  return isWhole && !value.startsWith('#') && (holding !== 'sentence' || isScalar(node));
}

function quoted(value: string, holding: Holding, whole: string): string {
  const isSound = !DOUBTFUL.test(value) || isReadWhole(value, holding, whole);
  return isSound ? value : JSON.stringify(value);
}

function listOf(value: string, holding: Holding, whole: string): string {
  if (!/[#“„，、［]/.test(value) && isReadWhole(value, holding, whole)) return value;
  const inner = /^[[［](.*)[\]］]$/.exec(value)?.[1];
  // A bracket or a quote that is never closed is for YAML to report.
  if (inner === undefined && /^[["']/.test(value) && !/^["'].*["']$/.test(value)) return value;
  const entries = ((inner ?? value).match(ENTRY) ?? [])
    .map((entry) => entry.trim())
    .flatMap((entry) => (/^#\S+(?:\s+#\S+)+$/.test(entry) ? entry.split(/\s+/) : entry || []))
    .map((entry) =>
      /^["']/.test(entry) ? quoted(entry, holding, whole) : JSON.stringify(inCurlyQuotes(entry) ?? entry),
    );
  return `[${entries.join(', ')}]`;
}

interface Line {
  start: number;
  text: string;
  indent: number;
}

function* linesOf(yaml: string): Generator<Line> {
  for (const { 0: text, index } of yaml.matchAll(/[^\r\n]+/g))
    if (/^\s*[^\s#]/.test(text)) yield { start: index, text, indent: text.search(/[^ ]/) };
}

/** In the order of the text. Values of several lines are left as they are. */
export function mendsFor(yaml: string, holdingOf: HoldingOf): Mend[] {
  const lines = [...linesOf(yaml)].slice(0, MAX_LINES);
  const mends: Mend[] = [];
  let list: { holding: Holding; depth: number } | undefined;
  let skipDeeperThan = Number.POSITIVE_INFINITY;
  for (const [index, { start, text, indent }] of lines.entries()) {
    if (indent > skipDeeperThan) continue;
    skipDeeperThan = Number.POSITIVE_INFINITY;
    if (list && (indent < list.depth || !ITEM.test(text))) list = undefined;
    // In a list of names, `- area: ui` is one name.
    const [head, dash = '', key] = (list && isList(list.holding) ? ITEM : LINE).exec(text) ?? [];
    if (head === undefined) {
      if (/[|>][\d+-]*\s*(?:#|$)/.test(text.slice(-200))) skipDeeperThan = indent;
      continue;
    }
    const typed = text.slice(head.length);
    const depth = indent + dash.length;
    const next = lines[index + 1];
    const goesOn = next !== undefined && next.indent > depth;
    const opensList = key !== undefined && next?.indent === depth && ITEM.test(next.text);
    const holding = key === undefined ? list?.holding : holdingOf(key);
    if (key !== undefined) list = holding && { holding, depth };
    if (!/^(?:&\S+\s*)?(?:#|$)/.test(typed)) skipDeeperThan = depth;
    if (!holding || goesOn || opensList || typed.length > MAX_LINE_CHARS || !DOUBTFUL.test(typed)) continue;

    const value = withoutComment(typed, holding);
    if (value === '') continue;
    const mended = (isList(holding) && key !== undefined ? listOf : quoted)(value, holding, yaml);
    const from = start + head.length;
    if (mended !== value) mends.push({ from, to: from + value.length, yaml: mended });
  }
  return mends;
}

export const withMends = (typed: string, mends: readonly Mend[]): string =>
  mends.map(({ from, yaml }, index) => typed.slice(mends[index - 1]?.to ?? 0, from) + yaml).join('') +
  typed.slice(mends.at(-1)?.to ?? 0);

/** Where a place in the mended text is in what was typed. */
export function offsetAsTyped(offset: number, mends: readonly Mend[]): number {
  let growth = 0;
  for (const { from, to, yaml } of mends) {
    if (offset < from + growth + yaml.length) return Math.min(offset - growth, from);
    growth += yaml.length - (to - from);
  }
  return offset - growth;
}

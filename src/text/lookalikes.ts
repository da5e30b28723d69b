// What word processors, web pages and input methods put in place of plain characters.

/** The joiners are not among them, since emoji and some scripts need those. */
const INVISIBLE = /[\u00AD\u200B\u200E\u200F\u2060\uFEFF]/g;
const ODD_SPACE = /[\u00A0\u2007\u2009\u202F]/g;
const CURLY_QUOTED = /^(?:[“”„«＂]([^“”]*)[“”»＂]|[‘’‚](.*)[‘’])$/s;

export const COMMA = /[,，、]/;

/** What is between curly quotes, if they are around all of the text. */
export function inCurlyQuotes(text: string): string | undefined {
  const [, double, single] = CURLY_QUOTED.exec(text.trim()) ?? [];
  return double ?? single;
}

/** A name as it looks on the screen, and without curly quotes around it. */
export function plain(text: string): string {
  const visible = text.replaceAll(INVISIBLE, '').replaceAll(ODD_SPACE, ' ');
  return inCurlyQuotes(visible) ?? visible;
}

/** For a line that looks right, and is not. */
export function lookalikeHint(line: string): string {
  if (/[\u00A0\u3000：＝，［］]/.test(line))
    return ' The line has a no-break space or a full-width sign. Type a plain one.';
  if (line.search(INVISIBLE) >= 0) return ' The line has an invisible character. Type it again.';
  return /[“”„‘]/.test(line) ? ' The line has curly quotes. Type straight ones.' : '';
}

import { plain } from './lookalikes.ts';
import { withUnixLineEnds } from './read-text.ts';

interface Dotenv {
  variables: Record<string, string>;
  /** The lines that are neither an assignment nor a comment. */
  badLines: number[];
}

const NAME = /(?:export[ \t]+)?([A-Za-z_][\w.-]*)[ \t]*=/.source;
const VALUE = /[^\S\n]*(?:"((?:\\.|[^"\\])*)"|'([^']*)')[^\S\n]*(?:#[^\n]*)?|(?![^\S\n]*["'])([^\n]*)/.source;
const ENTRY = new RegExp(`[^\\S\\n]*(?:${NAME}(?:${VALUE})|#[^\\n]*|([^\\n]*))(?:\\n|$)`, 'gys');

/** A comment cannot begin within curly quotes. */
const bareValue = (typed: string): string =>
  plain(/^\s*(“[^”]*”)\s*(?:#|$)/.exec(typed)?.[1] ?? typed.replace(/\s#.*/s, '')).trim();

/**
 * Reads a `.env` file, with no expansion of variables. Node's own parser would not do: it skips a bad line in silence,
 * and cuts an unquoted password at its first `#`.
 */
export function parseDotenv(text: string): Dotenv {
  const entries: [string, string][] = [];
  const badLines: number[] = [];
  let line = 1;
  for (const [whole, name, double, single, bare = '', other] of withUnixLineEnds(text).matchAll(ENTRY)) {
    const unescaped = double?.replaceAll(/\\([n"\\$])/g, (_, escaped) => (escaped === 'n' ? '\n' : escaped));
    if (name) entries.push([name, unescaped ?? single ?? bareValue(bare)]);
    else if (other) badLines.push(line);
    line += whole.split('\n').length - 1;
  }
  return { variables: Object.fromEntries(entries), badLines };
}

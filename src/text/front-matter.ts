import { type Document, isMap, isScalar, isSeq, parseDocument, visit } from 'yaml';
import { lookalikeHint } from './lookalikes.ts';
import { type HoldingOf, type Mend, mendsFor, offsetAsTyped, withMends } from './loose-yaml.ts';
import { withUnixLineEnds } from './read-text.ts';

export interface Position {
  line: number;
  column: number;
}

export class FrontMatterError extends Error {
  readonly position: Position;

  constructor(message: string, position: Position) {
    super(message);
    this.position = position;
  }
}

export class NotAMapError extends FrontMatterError {}

const OPENING = /^\s*?(?<=^|[\r\n])---[ \t]*(?:\r\n?|\n)/;
const CLOSING = /(?<=^|[\r\n])---[ \t]*(?:\r\n?|\n|$)/;

function positionAt(text: string, offset: number): Position {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

const hintFor = (code: string, line: string): string =>
  code === 'BLOCK_AS_IMPLICIT_KEY' && !/[\u00A0\u3000：]/.test(line)
    ? ' Put quotes around a value that contains ": ", and check the indentation.'
    : lookalikeHint(line) || (/^\s*[\w-]+:\S/.test(line) ? ' Put a space after the colon.' : '');

/** A Markdown file with optional YAML at its head. Positions are those of the whole file. */
export class FrontMatter {
  readonly values: Record<string, unknown>;
  readonly body: string;
  readonly bodyLine: number;
  /** The front matter as sound YAML, with the quotes that its author left out. */
  readonly yaml: string;
  readonly #mends: Mend[];
  readonly #text: string;
  readonly #start: number;
  readonly #document: Document;

  constructor(text: string, holdingOf: HoldingOf = () => undefined) {
    this.#text = text;
    this.#start = OPENING.exec(text)?.[0].length ?? 0;
    const closing = this.#start > 0 ? CLOSING.exec(text.slice(this.#start)) : null;
    if (this.#start > 0 && !closing) {
      throw new FrontMatterError(
        'The front matter has no end. Add a line "---" after it.',
        positionAt(text, text.indexOf('---')),
      );
    }
    const end = this.#start + (closing?.index ?? 0);
    const rest = text.slice(end + (closing?.[0].length ?? 0));
    this.body = withUnixLineEnds(rest).trim();
    this.bodyLine = positionAt(text, text.length - rest.trimStart().length).line;

    // YAML would take such a space for the first letter of a top-level key.
    const oddIndent = /^[\u00A0\u3000]/m.exec(text.slice(this.#start, end));
    if (oddIndent) {
      throw new FrontMatterError(
        'This line is indented with a no-break or full-width space. Use plain spaces.',
        positionAt(text, this.#start + oddIndent.index),
      );
    }

    // A lone CR becomes a line feed, which leaves every offset as it was.
    const typed = text.slice(this.#start, end).replaceAll(/\r(?!\n)/g, '\n');
    this.#mends = mendsFor(typed, holdingOf);
    this.yaml = withMends(typed, this.#mends);
    this.#document = parseDocument(this.yaml, {
      prettyErrors: false,
      merge: true,
      // The parser's own check takes a minute on a file with many keys.
      uniqueKeys: false,
    });
    this.values = this.#read();
  }

  /** Where the key at this path is, or else the nearest one above it. */
  locate(path: readonly PropertyKey[]): Position {
    let node: unknown = this.#document.contents;
    let offset = 0;
    for (const key of path) {
      const pair = isMap(node)
        ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
        : undefined;
      const marker: unknown = isSeq(node) ? node.items[Number(key)] : pair?.key;
      if (!marker) break;
      offset = (marker as { range?: number[] }).range?.[0] ?? offset;
      node = pair ? pair.value : marker;
    }
    return positionAt(this.#text, this.#inFile(offset));
  }

  /** A value as it was typed, which YAML may have read as a number: `title: 1.10`. */
  sourceOf(...path: PropertyKey[]): string | undefined {
    const node = this.#document.getIn(path, true);
    return isScalar(node) ? node.source : undefined;
  }

  /** The first `#12` that YAML takes for a comment in this key's value, as it does in a list of several lines. */
  lostReference(key: string): Position | undefined {
    const [from = 0, to = 0] = (this.#document.get(key, true) as { range?: number[] } | undefined)?.range ?? [];
    const lost = /(?<=\s)#\d+(?=[ \t]*[,\]\r\n])/.exec(this.yaml.slice(from, to));
    return lost && this.yaml[from] === '[' ? positionAt(this.#text, this.#inFile(from + lost.index)) : undefined;
  }

  /** The file's text with one top-level scalar replaced, and every other byte as it was. */
  withValue(key: string, yaml: string): string {
    const node = this.#document.get(key, true);
    if (!isScalar(node) || !node.range)
      throw new FrontMatterError(`${key} must be plain text to be changed.`, this.locate([key]));
    const [from, to] = [this.#inFile(node.range[0]), this.#inFile(node.range[1])];
    const trailingSpace = /\s*$/.exec(this.#text.slice(from, to))?.[0] ?? '';
    return this.#text.slice(0, from) + yaml + trailingSpace + this.#text.slice(to);
  }

  #inFile(offset: number): number {
    return this.#start + offsetAsTyped(offset, this.#mends);
  }

  #refuseRepeatedKeys(): void {
    visit(this.#document, {
      Map: (_, { items }) => {
        const seen = new Set<unknown>();
        for (const { key } of items) {
          if (!isScalar(key)) continue;
          if (seen.has(key.value)) {
            const position = positionAt(this.#text, this.#inFile(key.range?.[0] ?? 0));
            throw new FrontMatterError('This is not valid YAML: Map keys must be unique.', position);
          }
          seen.add(key.value);
        }
      },
    });
  }

  #read(): Record<string, unknown> {
    const [error] = this.#document.errors;
    if (error) {
      const position = positionAt(this.#text, this.#inFile(error.pos[0]));
      const line = withUnixLineEnds(this.#text).split('\n')[position.line - 1] ?? '';
      throw new FrontMatterError(`This is not valid YAML: ${error.message}.${hintFor(error.code, line)}`, position);
    }
    this.#refuseRepeatedKeys();
    let values: unknown;
    try {
      values = this.#document.toJS() ?? {};
    } catch (thrown) {
      throw new FrontMatterError(`This is not valid YAML: ${(thrown as Error).message}.`, this.locate([]));
    }
    if (typeof values === 'object' && !Array.isArray(values)) return values as Record<string, unknown>;
    throw new NotAMapError('The front matter must be a map of "key: value" lines.', this.locate([]));
  }
}

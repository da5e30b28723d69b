import { parse, TomlError } from 'smol-toml';
import type { Position } from './front-matter.ts';
import { lookalikeHint } from './lookalikes.ts';
import { withUnixLineEnds } from './read-text.ts';

class TomlSyntaxError extends Error {
  readonly position: Position;

  constructor({ message, line, column }: TomlError, text: string) {
    // The rest of the message quotes the file, which may hold a token.
    super(
      `This is not valid TOML: ${message.split('\n')[0]?.replace('Invalid TOML document: ', '')}.${lookalikeHint(text.split('\n')[line - 1] ?? '')}`,
    );
    this.position = { line, column };
  }
}

const KEY_PART = /[\w-]+|"[^"]*"|'[^']*'/g;
const HEADER = /^\s*\[\[?([^\]]*)\]/;
const ASSIGNMENT = /^\s*([^\s#=][^=]*)=/;

const partsOf = (key: string): string[] =>
  (key.match(KEY_PART) ?? []).map((part) => part.replaceAll(/^["']|["']$/g, ''));

/** A TOML file. The parser keeps no positions, so keys are found again by their lines. */
export class Toml {
  readonly values: Record<string, unknown>;
  readonly #keys: { path: string[]; position: Position; rest: string }[] = [];

  constructor(written: string) {
    const text = withUnixLineEnds(written);
    try {
      this.values = parse(text);
    } catch (error) {
      throw error instanceof TomlError ? new TomlSyntaxError(error, text) : error;
    }
    let table: string[] = [];
    const withoutLongStrings = text.replaceAll(/("""|''').*?\1/gs, (long) => long.replaceAll(/[^\n]/g, ''));
    for (const [index, line] of withoutLongStrings.split('\n').entries()) {
      const header = HEADER.exec(line)?.[1];
      const key = header === undefined ? ASSIGNMENT.exec(line)?.[1] : '';
      if (header !== undefined) table = partsOf(header);
      if (key === undefined) continue;
      this.#keys.push({
        path: [...table, ...partsOf(key)],
        position: { line: index + 1, column: line.search(/\S/) + 1 },
        rest: line.slice(line.indexOf('=') + 1),
      });
    }
  }

  /** A number as it was typed, alone or in a list on one line: `base_branch = 1.10`. */
  sourceOf(path: readonly PropertyKey[]): string | undefined {
    const index = path.at(-1);
    const names = typeof index === 'number' ? path.slice(0, -1) : path;
    const found = this.#keys.find(
      (key) => key.path.length === names.length && key.path.every((part, at) => part === names[at]),
    );
    const value = found?.rest.match(/"(?:\\.|[^"\\])*"|'[^']*'|#.*|[^\s,[\]#]+/g)?.[
      typeof index === 'number' ? index : 0
    ];
    return value && /^[\d+-]/.test(value) ? value : undefined;
  }

  /** Where the key at this path is, or else the nearest one above it. */
  locate(path: readonly PropertyKey[]): Position | undefined {
    if (path.length === 0) return undefined;
    const found = this.#keys.find((key) => path.every((part, index) => key.path[index] === part));
    return found?.position ?? this.locate(path.slice(0, -1));
  }
}

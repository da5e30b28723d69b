import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { COMMA, inCurlyQuotes, plain } from '../text/lookalikes.ts';
import { didYouMean } from '../text/suggest.ts';
import { doubtAbout, millisecondsIn } from './durations.ts';
import type { Environment } from './environment.ts';
import { keyOf } from './errors.ts';
import { about as aboutKey, isMap, type Layer, type Path, type Values } from './layer.ts';
import type { Shape } from './shape.ts';

export interface Reading {
  values: Values;
  errors: string[];
  warnings: string[];
  secrets: string[];
  /** Where each value was set, by its dotted key. */
  sources: Map<string, string>;
}

const WHOLE_VARIABLE = /^\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})$/;
const ANY_VARIABLE = /\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g;
const HOUR_MS = 3_600_000;
const TRUTHS: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** The name in a value that is all one `$NAME` or `${NAME}`. */
function variableIn(written: string): string | undefined {
  const [, bare, braced] = WHOLE_VARIABLE.exec(written.trim()) ?? [];
  return bare ?? braced;
}

/** A value as it will be read, for the few decisions that come before the reading. */
export function resolved(written: unknown, env: Environment): unknown {
  if (typeof written !== 'string') return written ?? undefined;
  const name = variableIn(plain(written));
  return (name ? env[name] : plain(written))?.trim() || undefined;
}

/** The same in lower case, and "" for a section or a list. */
export const wordOf = (written: unknown, env: Environment): string =>
  typeof written === 'object'
    ? ''
    : String(resolved(written, env) ?? '')
        .normalize('NFKC')
        .toLowerCase();

/** Takes a scalar for what the setting wants, where only one reading is possible. The schema judges the result. */
export function coerce(value: unknown, shape: Shape): unknown {
  if (typeof value !== 'string') return value;
  const word = value.normalize('NFKC').trim().toLowerCase();
  if (shape.enum) return shape.enum.find((option) => option.toLowerCase() === word) ?? value;
  if (shape.type === 'boolean') return Object.hasOwn(TRUTHS, word) ? TRUTHS[word] : value;
  const isNumeric = shape.type === 'integer' || shape.type === 'number';
  return isNumeric && /^-?\d+(_\d{3})*(\.\d+)?$/.test(word) ? Number(word.replaceAll('_', '')) : value;
}

function keysOf(shape: Shape, prefix = ''): string[] {
  return Object.entries(shape.properties ?? {}).flatMap(([key, inner]) => [
    prefix + key,
    ...keysOf(inner, `${prefix}${key}.`),
  ]);
}

/** Brings a layer into the schema's terms: variables and paths resolved, nulls and unknown keys dropped. */
export function readValues(layer: Layer, root: Shape, env: Environment, folder: string): Reading {
  const reading: Reading = { values: {}, errors: [], warnings: [], secrets: [], sources: new Map() };
  const about = (path: Path, text: string): string => aboutKey(layer, path, text);

  function variable(name: string, shape: Shape, path: Path): string | undefined {
    const value = env[name] || undefined;
    // A missing secret is reported by whatever needs it, which may have a fallback.
    const list = shape.role === 'secret' ? reading.warnings : reading.errors;
    if (value === undefined)
      list.push(about(path, `names $${name}, which is not set. Set that variable, or write the value here.`));
    return value;
  }

  function readScalar(value: unknown, shape: Shape, path: Path): unknown {
    // YAML takes the branch 1.10, or the slug 0123e4567890, for a number.
    const isText = shape.type === 'string' && typeof value !== 'string' && typeof value !== 'object';
    const written = isText ? (layer.originOf(path).typed ?? String(value)) : value;
    if (typeof written === 'string' && shape.role === 'script' && inCurlyQuotes(written) !== undefined)
      reading.warnings.push(about(path, 'is in curly quotes, which count as part of it. Type straight ones.'));
    if (typeof written !== 'string' || shape.role === 'script') return coerce(written, shape);
    if (shape.role === 'path') {
      const expanded = (inCurlyQuotes(written) ?? written)
        .trim()
        .replaceAll(ANY_VARIABLE, (_, bare, braced) => variable(bare ?? braced, shape, path) ?? '');
      return expanded === ''
        ? undefined
        : resolve(
            folder,
            expanded.replace(/^~(?=\/|$)/, () => env.HOME || homedir()),
          );
    }
    // A state that was copied from a web page may have quotes or spaces in it with which it would match nothing.
    const name = variableIn(plain(written));
    const text = name ? variable(name, shape, path) : plain(written);
    if (shape.role !== 'secret') return text === undefined ? undefined : coerce(text, shape);
    const secret = text?.trim() || undefined;
    if (secret) reading.secrets.push(secret);
    return secret;
  }

  function readDuration(written: unknown, shape: Shape, path: Path): unknown {
    const value = readScalar(written, shape, path);
    if (typeof value !== 'number') return millisecondsIn(value) ?? value;
    // A profile's limit on a turn has no default of its own.
    const doubt = doubtAbout(value, Number(shape.default) || (path.at(-1) === 'turn_timeout_ms' ? HOUR_MS : 0));
    if (doubt) reading.warnings.push(about(path, doubt));
    return value;
  }

  function suggestionFor(key: string, shape: Shape): string {
    const names = [...Object.keys(shape.properties ?? {}), ...(shape.translatedKeys ?? [])];
    const elsewhere = keysOf(root).find((known) => known.endsWith(`.${key}`));
    return didYouMean(key, names) || (elsewhere ? ` Did you mean ${elsewhere}?` : '');
  }

  function readMap(written: Values, shape: Shape, path: Path): Values {
    const entries: [string, unknown][] = [];
    for (const [key, value] of Object.entries(written)) {
      const known =
        shape.properties && Object.hasOwn(shape.properties, key) ? shape.properties[key] : shape.additionalProperties;
      if (typeof known !== 'object') {
        const [list, effect] = shape.rejectsUnknown ? [reading.errors, ''] : [reading.warnings, ', and has no effect'];
        list.push(about([...path, key], `is not a setting${effect}.${suggestionFor(key, shape)}`));
        continue;
      }
      const result = read(value, known, [...path, key]);
      if (shape.dropsBadEntries && !(Number.isSafeInteger(result) && (result as number) >= (known.minimum ?? 0))) {
        reading.warnings.push(
          about([...path, key], `must be a whole number from ${known.minimum} up, and is ignored.`),
        );
      } else if (result !== undefined) entries.push([key, result]);
    }
    return Object.fromEntries(entries);
  }

  function read(written: unknown, shape: Shape, path: Path): unknown {
    if (written === null || written === undefined) return undefined;
    if (shape.type === 'object' && written === '') return undefined;
    if (shape.type === 'object') return isMap(written) ? readMap(written, shape, path) : written;
    const readOne = shape.type === 'integer' && String(path.at(-1)).endsWith('_ms') ? readDuration : readScalar;
    const value = shape.items ? readList(written, shape.items, path) : readOne(written, shape, path);
    if (value !== undefined) reading.sources.set(keyOf(path), layer.originOf(path).place);
    return value;
  }

  function readList(written: unknown, item: Shape, path: Path): unknown {
    if (isMap(written)) return written;
    const isText = typeof written === 'string' || (typeof written === 'number' && item.type === 'string');
    const text = isText && !item.role ? readScalar(written, { type: 'string' }, path) : written;
    const items =
      typeof text === 'string' && !item.role ? text.split(COMMA).filter((part) => part.trim()) : [text].flat();
    return items.map((value, index) => read(value, item, [...path, index])).filter((value) => value !== undefined);
  }

  reading.values = readMap(layer.values, root, []);
  return reading;
}

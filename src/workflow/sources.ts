import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { codeOf } from '../hosts/local-files.ts';
import type { Environment } from '../settings/environment.ts';
import { keyOf, placeOf, WorkflowError } from '../settings/errors.ts';
import { type Layer, withValue } from '../settings/layer.ts';
import { parseDotenv } from '../text/dotenv.ts';
import { FrontMatter, NotAMapError, type Position } from '../text/front-matter.ts';
import type { HoldingOf } from '../text/loose-yaml.ts';
import { readText } from '../text/read-text.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_VALUES = 2000;

/** Lowest first. */
const VARIABLE_PREFIXES = ['POLYPHONY__', 'CONTINUO__'];

/** By the key's own name, which also serves for other tools' spellings. */
const holdingOf: HoldingOf = (key) => {
  if (/(?:^|_)(?:states|labels)$/.test(key)) return 'names';
  if (/(?:^|_)(?:state|label)$/.test(key)) return 'name';
  if (/(?:^|_)(?:title|message|prompt|body)$/.test(key)) return 'sentence';
  return /^(?:after|before)_|(?:^|_)(?:commands?|run|assignee|branch|reviewers?|authors)$/.test(key)
    ? 'text'
    : undefined;
};

export interface Sources {
  document: FrontMatter;
  /** The shell's variables, over those of the `.env` file. */
  env: Environment;
  dotenv: Environment;
  /** The layers under the workflow's own, that one, and those over it. */
  below: Layer[];
  workflow: Layer;
  above: Layer[];
  warnings: string[];
}

/** Of each list, the first file that exists is read. */
function candidatesOf(path: string, shell: Environment): Record<'user' | 'project' | 'dotenv', string[]> {
  const config = join(shell.HOME || homedir(), '.config');
  const beside = (...names: string[]): string[] => names.map((name) => join(dirname(path), name));
  return {
    user: [join(shell.XDG_CONFIG_HOME || config, 'continuo/config.toml'), join(config, 'polyphony/config.toml')],
    project: beside('.continuo/config.toml', '.polyphony/config.toml', 'polyphony.toml'),
    dotenv: beside('.continuo/.env', '.itervox/.env', '.env'),
  };
}

/** Every file that is read for this workflow, or would be if it were there. */
export const filesOf = (file: string, shell: Environment): string[] => [
  resolve(file),
  ...Object.values(candidatesOf(resolve(file), shell)).flat(),
];

/** A folder does not count: `.env` is also a common name for a Python environment. */
function isPresent(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch (error) {
    return codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR';
  }
}

async function parseFile<T>(path: string, parse: (text: string) => T): Promise<T> {
  try {
    return parse((await readText(path, MAX_FILE_BYTES)).text);
  } catch (error) {
    const { message, position } = error as Error & { position?: Position };
    const place = placeOf(path, position);
    const absence = 'does not exist. Write one with: continuo init. Or try: continuo demo';
    if (codeOf(error)) {
      const cause = codeOf(error) === 'ENOENT' ? absence : `cannot be read: ${message}`;
      throw new WorkflowError('missing_workflow_file', `${place} ${cause}`);
    }
    const code = error instanceof NotAMapError ? 'workflow_front_matter_not_a_map' : 'workflow_parse_error';
    throw new WorkflowError(code, `${place} ${message}`);
  }
}

/** This also stops a YAML alias that refers to itself. */
function bounded<T extends { values: object }>(document: T): T {
  const found: unknown[] = [document.values];
  for (const value of found) {
    if (typeof value === 'object' && value !== null) for (const inner of Object.values(value)) found.push(inner);
    if (found.length > MAX_VALUES) throw new Error(`has more than ${MAX_VALUES} values, or an alias inside itself.`);
  }
  return document;
}

async function tomlLayers(candidates: string[]): Promise<Layer[]> {
  const path = candidates.find(isPresent);
  if (!path) return [];
  const { Toml } = await import('../text/toml.ts');
  const toml = await parseFile(path, (text) => bounded(new Toml(text)));
  return [
    {
      values: toml.values,
      originOf: (key) => ({ place: placeOf(path, toml.locate(key)), key: keyOf(key), typed: toml.sourceOf(key) }),
    },
  ];
}

/** CONTINUO__AGENT__MAX_TURNS sets agent.max_turns. */
function variableLayers(env: Environment): Layer[] {
  return VARIABLE_PREFIXES.flatMap((prefix) =>
    Object.keys(env)
      .filter((name) => name.startsWith(prefix) && env[name])
      .sort()
      .map((name): Layer => {
        const rest = name.slice(prefix.length);
        const agentVariable = /^AGENT__ENV__(.+)/i.exec(rest)?.[1];
        const path = agentVariable ? ['agent', 'env', agentVariable] : rest.toLowerCase().split('__');
        return { values: withValue({}, path, env[name]), originOf: (key) => ({ place: `$${name}`, key: keyOf(key) }) };
      }),
  );
}

async function readDotenv(candidates: string[]): Promise<{ dotenv: Environment; warnings: string[] }> {
  const path = candidates.find(isPresent);
  if (!path) return { dotenv: {}, warnings: [] };
  const { variables, badLines } = await parseFile(path, parseDotenv);
  const warnings = badLines
    .slice(0, 10)
    .map(
      (line) => `${placeOf(path, { line, column: 1 })} This line is ignored. Write NAME=value, and close any quote.`,
    );
  return { dotenv: variables, warnings };
}

export async function readSources(path: string, shell: Environment): Promise<Sources> {
  const candidates = candidatesOf(path, shell);
  const document = await parseFile(path, (text) => bounded(new FrontMatter(text, holdingOf)));
  const { dotenv, warnings } = await readDotenv(candidates.dotenv);
  const env = { ...dotenv, ...Object.fromEntries(Object.entries(shell).filter(([, value]) => value !== undefined)) };
  return {
    document,
    env,
    dotenv,
    below: await tomlLayers(candidates.user),
    workflow: {
      values: document.values,
      originOf: (key) => ({
        place: placeOf(path, document.locate(key)),
        key: keyOf(key),
        typed: document.sourceOf(...key),
      }),
    },
    above: [...(await tomlLayers(candidates.project)), ...variableLayers(env)],
    warnings,
  };
}

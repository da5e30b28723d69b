import { readFileSync, realpathSync, statSync } from 'node:fs';
import { type Context, createContext, Script } from 'node:vm';
import { defaultOptions, Liquid, LiquidError, RenderError } from 'liquidjs';
import { WorkflowError } from '../settings/errors.ts';
import { didYouMean } from '../text/suggest.ts';
import type { Template } from './template.ts';

export interface RenderRequest {
  template: Template;
  variables: Record<string, unknown>;
  /** The only folder that `include` and `render` may read. */
  folder: string;
}

const TIME_LIMIT_MS = 2000;
const MEMORY_LIMIT_CHARS = 32 * 1024 * 1024;
const MAX_TEMPLATE_CHARS = 4 * 1024 * 1024;
const MAX_PROMPT_CHARS = 4 * 1024 * 1024;

function namesIn(variables: Record<string, unknown>, prefix = ''): string[] {
  return Object.entries(variables).flatMap(([name, value]) => {
    const isSection = typeof value === 'object' && value !== null && !Array.isArray(value);
    return [prefix + name, ...(isSection ? namesIn(value as Record<string, unknown>, `${prefix}${name}.`) : [])];
  });
}

function hintFor(name: string, known: string[]): string {
  const ofIssue = `issue.${name}`;
  return known.includes(ofIssue) ? ` Did you mean ${ofIssue}?` : didYouMean(name, known);
}

function placeIn({ token }: LiquidError, template: Template): string {
  const [line = 1, column = 1] = token.getPosition();
  if (token.file) return `${token.file}:${line}:${column}`;
  if (template.line === null) return `${template.place}, line ${line}:`;
  return `${template.place}:${template.line + line - 1}:${column}`;
}

function explain(error: LiquidError, liquid: Liquid, { template, variables }: RenderRequest): WorkflowError {
  const cause = error.message.replace(/(, file:.*)?, line:\d+, col:\d+$/s, '');
  const [, kind, name = ''] = /^undefined (variable|filter): (.*)/.exec(cause) ?? [];
  const known = kind === 'filter' ? Object.keys(liquid.filters) : namesIn(variables);
  const problem = kind ? `${name} is not a known ${kind}.${hintFor(name, known)}` : `${cause}.`;
  const code = kind || error instanceof RenderError ? 'template_render_error' : 'template_parse_error';
  return new WorkflowError(code, `${placeIn(error, template)} ${problem}`);
}

/** Reading a FIFO or a device would never end, and could not be interrupted. */
function readIncluded(path: string): string {
  const stats = statSync(path);
  if (!stats.isFile()) throw new Error(`${path} is not a file`);
  if (stats.size > MAX_TEMPLATE_CHARS)
    throw new Error(`${path} is ${stats.size} bytes long, and the limit is ${MAX_TEMPLATE_CHARS}`);
  return readFileSync(path, 'utf8');
}

const CALL = new Script('work()');
let caller: Context | undefined;

/** Liquid looks at its clock only between tags, so its own limit covers neither parsing nor one slow filter. */
function within(timeout: number, work: () => string): string {
  caller ??= createContext();
  caller.work = work;
  try {
    return CALL.runInContext(caller, { timeout });
  } catch (error) {
    if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw new Error(
      `template render limit exceeded: it takes over ${timeout / 1000} s. Use fewer tags, or shorter loops.`,
    );
  } finally {
    caller.work = null;
  }
}

/** Strict Liquid, under limits of time and memory. */
export function render(request: RenderRequest, timeLimitMs = TIME_LIMIT_MS): string {
  const liquid = new Liquid({
    root: realpathSync(request.folder),
    // A prompt is then the same on every machine.
    locale: 'en-US',
    strictVariables: true,
    strictFilters: true,
    ownPropertyOnly: true,
    parseLimit: MAX_TEMPLATE_CHARS,
    fs: { ...defaultOptions.fs, readFileSync: readIncluded },
    memoryLimit: MEMORY_LIMIT_CHARS,
  });
  const { source, place, mayBeEmpty } = request.template;
  const failure = (cause: string): WorkflowError => new WorkflowError('template_render_error', place + cause);
  let text: string;
  try {
    text = within(timeLimitMs, () => liquid.parseAndRenderSync(source, request.variables)).trim();
  } catch (error) {
    throw error instanceof LiquidError ? explain(error, liquid, request) : failure(`: ${(error as Error).message}`);
  }
  if (text.length > MAX_PROMPT_CHARS)
    throw failure(` renders to ${text.length} characters, and the limit is ${MAX_PROMPT_CHARS}.`);
  if (text === '' && !mayBeEmpty) throw failure(' renders to nothing for this issue.');
  return text;
}

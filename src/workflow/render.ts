import { realpathSync } from 'node:fs';
import { Liquid, LiquidError } from 'liquidjs';
import { didYouMean } from '../text/suggest.ts';
import type { Template } from './default-prompts.ts';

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

function explain(error: LiquidError, liquid: Liquid, { template, variables }: RenderRequest): string {
  const [line = 1, column = 1] = error.token.getPosition();
  const cause = error.message.replace(/(, file:.*)?, line:\d+, col:\d+$/s, '');
  const [, kind, name = ''] = /^undefined (variable|filter): (.*)/.exec(cause) ?? [];
  const hint = kind ? didYouMean(name, kind === 'filter' ? Object.keys(liquid.filters) : namesIn(variables)) : '';
  const problem = kind ? `${name} is not a known ${kind}.${hint}` : `${cause}.`;
  if (error.token.file) return `${error.token.file}:${line}:${column} ${problem}`;
  if (template.line === null) return `${template.place}, line ${line}: ${problem}`;
  return `${template.place}:${template.line + line - 1}:${column} ${problem}`;
}

/** Strict Liquid, under limits of time and memory. */
export function render(request: RenderRequest): string {
  const liquid = new Liquid({
    root: realpathSync(request.folder),
    strictVariables: true,
    strictFilters: true,
    ownPropertyOnly: true,
    parseLimit: MAX_TEMPLATE_CHARS,
    renderLimit: TIME_LIMIT_MS,
    memoryLimit: MEMORY_LIMIT_CHARS,
  });
  let text: string;
  try {
    text = liquid.parseAndRenderSync(request.template.source, request.variables).trim();
  } catch (error) {
    throw new Error(
      error instanceof LiquidError
        ? explain(error, liquid, request)
        : `${request.template.place}: ${(error as Error).message}`,
    );
  }
  if (text.length > MAX_PROMPT_CHARS) {
    throw new Error(
      `${request.template.place} renders to ${text.length} characters, and the limit is ${MAX_PROMPT_CHARS}.`,
    );
  }
  if (text === '') throw new Error(`${request.template.place} renders to nothing for this issue.`);
  return text;
}

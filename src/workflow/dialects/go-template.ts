import type { Template } from '../../prompts/template.ts';

const LITERAL_BLOCK = /\{%-?\s*(raw|comment)\s*-?%\}.*?(?:\{%-?\s*end\1\s*-?%\}|$)/gs;
const GO_ACTION = /\{\{-?\s*(?:(?:if|range|with)\s+[.$(]|\.[A-Za-z])[^}\n]{0,60}(?:\}\})?/;

/** Go's templates look like Liquid, and would fail only once an issue had been claimed. */
export function goTemplateProblem({ source, place, line }: Template): string | null {
  const liquid = source.replaceAll(LITERAL_BLOCK, (block) => block.replaceAll(/[^\n]/g, ' '));
  const action = GO_ACTION.exec(liquid);
  if (!action) return null;
  const before = liquid.slice(0, action.index).split('\n');
  const where =
    line === null
      ? `${place}, line ${before.length}:`
      : `${place}:${line + before.length - 1}:${(before.at(-1)?.length ?? 0) + 1}`;
  return `${where} ${action[0]} is a Go template, and prompts are Liquid. Write {{ issue.title }} and {% if attempt %}, or put literal braces in {% raw %}.`;
}

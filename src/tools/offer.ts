import type { Entry } from './entry.ts';
import { OPERATOR_TOOLS } from './registry.ts';
import type { ToolSettings } from './settings.ts';
import { matches } from './settings.ts';

/** Those of the available tools that an agent has under these settings, by name. */
export function offered(
  available: Record<string, Entry>,
  tools: ToolSettings | undefined,
  agent: string,
): Map<string, Entry> {
  const own = tools && Object.hasOwn(tools.by_agent, agent) ? tools.by_agent[agent] : undefined;
  const allow = own?.allow.length ? own.allow : (tools?.allow ?? []);
  const deny = [...(tools?.deny ?? []), ...(own?.deny ?? [])];

  function isOffered([name, { byDefault }]: [string, Entry]): boolean {
    if (!tools) return byDefault === true;
    if (!tools.enabled || deny.some((pattern) => matches(pattern, name))) return false;
    // A list that was written for Polyphony cannot name these, and an agent that cannot ask guesses instead.
    if (Object.hasOwn(OPERATOR_TOOLS, name)) return true;
    return allow.length === 0 || allow.some((pattern) => matches(pattern, name));
  }
  return new Map(Object.entries(available).filter(isOffered));
}

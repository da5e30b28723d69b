import type { Entry } from './entry.ts';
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
    // A list that was written for Polyphony cannot name it, and an agent that cannot ask guesses instead.
    if (name === 'ask_operator') return true;
    return allow.length === 0 || allow.some((pattern) => matches(pattern, name));
  }
  return new Map(Object.entries(available).filter(isOffered));
}

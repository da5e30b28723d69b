import type { Revision } from '../workflow/revision.ts';
import { type Entry, TOOLS } from './registry.ts';

/** A pattern is a name, or the start of one followed by `*`. */
export function matches(pattern: string, name: string): boolean {
  const wanted = pattern.trim().toLowerCase();
  return wanted.endsWith('*') ? name.startsWith(wanted.slice(0, -1)) : name === wanted;
}

/** The tools that an agent has under these settings, by name. */
export function offered({ tools, scope }: Pick<Revision, 'tools' | 'scope'>, agent: string): Map<string, Entry> {
  const [tracker = ''] = scope.split(':');
  const own = tools && Object.hasOwn(tools.by_agent, agent) ? tools.by_agent[agent] : undefined;
  const allow = own?.allow.length ? own.allow : (tools?.allow ?? []);
  const deny = [...(tools?.deny ?? []), ...(own?.deny ?? [])];

  function isOffered([name, { trackers, byDefault }]: [string, Entry]): boolean {
    if (trackers && !trackers.includes(tracker)) return false;
    if (!tools) return byDefault === true;
    if (!tools.enabled || deny.some((pattern) => matches(pattern, name))) return false;
    // A list that was written for Polyphony cannot name it, and an agent that cannot ask guesses instead.
    if (name === 'ask_operator') return true;
    return allow.length === 0 || allow.some((pattern) => matches(pattern, name));
  }
  return new Map(Object.entries(TOOLS).filter(isOffered));
}

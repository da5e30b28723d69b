import type { Path } from '../settings/layer.ts';
import { valueAt } from '../settings/layer.ts';
import type { Complaint } from '../settings/validate.ts';
import { nearestOrAll } from '../text/suggest.ts';
import { DESCRIPTIONS } from './list.ts';
import { type Entry, entriesOf } from './profiles.ts';
import type { AgentSettings } from './settings.ts';
import { transportOf } from './transports.ts';

function faultsOf({ name, path, written }: Entry, settings: AgentSettings): Complaint[] {
  const faults = transportOf(written, name)?.faults?.(written, settings) ?? [];
  return faults.flatMap(([key, isFaulty, text]) => (isFaulty ? { path: [...path, key], text } : []));
}

export function profileComplaints(settings: AgentSettings): Complaint[] {
  const { agents, pi } = settings;
  const entries = entriesOf(settings);
  if (entries.length === 0) return [];
  const names = entries.map(({ name }) => name);
  const mentions: [Path, string | undefined][] = [
    [['agents', 'default'], agents.default],
    ...(['by_state', 'by_label'] as const).flatMap((rule) =>
      Object.entries(agents[rule]).map(([key, name]): [Path, string] => [['agents', rule, key], name]),
    ),
    ...entries.flatMap(({ path, written }) =>
      (written.fallbacks ?? []).map((name, index): [Path, string] => [[...path, 'fallbacks', index], name]),
    ),
  ];
  const unknown = mentions.flatMap(([path, name]) =>
    name === undefined || names.includes(name)
      ? []
      : {
          path,
          text: `names ${name}, which is not a profile.${nearestOrAll(name, names, 'profiles')}`,
        },
  );
  const idle = pi.model_routing.flatMap(({ model, thinking_level }, rule) =>
    model || thinking_level ? [] : { path: ['pi', 'model_routing', rule], text: 'must set model or thinking_level.' },
  );
  return [...entries.flatMap((entry) => faultsOf(entry, settings)), ...unknown, ...idle];
}

/** The profiles that cannot be run, and the keys that a profile's transport does not read. */
export function profileRemarks(settings: AgentSettings): Complaint[] {
  const particular = new Set(DESCRIPTIONS.flatMap(({ fields }) => Object.keys(fields)));
  return entriesOf(settings).flatMap(({ name, path, written }): Complaint[] => {
    const transport = transportOf(written, name);
    if (!transport)
      return [{ path, text: 'is left out, because ACP is not supported. Its issues wait, or take a fallback.' }];
    const own = transport.profileOf(written, settings);
    const isRead = (key: string): boolean => Object.hasOwn(transport.fields, key) && !transport.ignores?.(key, own);
    return [...particular]
      .filter((key) => valueAt(written, [key]) && !isRead(key))
      .map((key) => ({ path: [...path, key], text: `has no effect on this ${transport.transport} profile.` }));
  });
}

import type { Path } from '../settings/layer.ts';
import type { Complaint } from '../settings/validate.ts';
import { nearestOrAll } from '../text/suggest.ts';
import type { Settings } from '../workflow/schema.ts';
import { endpointOf, OWN_KEYS, protocolOf, transportOf } from '../workflow/transports.ts';
import { thinkingLevel } from './pi/settings.ts';
import type { ProfileSettings } from './profile-settings.ts';
import { type Entry, entriesOf } from './profiles.ts';

function faultsOf({ name, path, written }: Entry, { pi }: Settings): Complaint[] {
  const transport = transportOf(written, name);
  const isChat = transport === 'openai_chat';
  const { model, reasoning_level: level } = written;
  const faults: [key: string, isFaulty: unknown, text: string][] = [
    [
      'command',
      transport === 'local_cli' && !written.command,
      'is required. Or set kind to pi, codex, claude or a provider.',
    ],
    ['model', isChat && !model && !written.models?.length, 'is required for openai_chat.'],
    ['base_url', isChat && !endpointOf(written), `is required, because ${written.kind} is not a known provider.`],
    ['model', transport === 'pi' && model && !model.includes('/') && !pi.model, 'must be provider/model for Pi.'],
    [
      'reasoning_level',
      (isChat || transport === 'pi') && level && !thinkingLevel.safeParse(level).success,
      `must be one of ${thinkingLevel.options.join(', ')}.`,
    ],
  ];
  return faults.flatMap(([key, isFaulty, text]) => (isFaulty ? { path: [...path, key], text } : []));
}

export function profileComplaints(settings: Settings): Complaint[] {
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
export function profileRemarks(settings: Settings): Complaint[] {
  const particular = new Set(Object.values(OWN_KEYS).flat());
  return entriesOf(settings).flatMap(({ name, path, written }): Complaint[] => {
    const transport = transportOf(written, name);
    if (!transport)
      return [{ path, text: 'is left out, because ACP is not supported. Its issues wait, or take a fallback.' }];
    const own = protocolOf(transport, written, settings);
    const isRead = (key: keyof ProfileSettings): boolean =>
      OWN_KEYS[transport].includes(key) && (key !== 'idle_timeout_ms' || ('idleMs' in own && Boolean(own.idleMs)));
    return [...particular]
      .filter((key) => written[key] && !isRead(key))
      .map((key) => ({ path: [...path, key], text: `has no effect on this ${transport} profile.` }));
  });
}

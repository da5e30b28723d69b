import type { Profile } from '../agents/profile.ts';
import { didYouMean } from '../text/suggest.ts';
import { isEmpty, type Path, type Values } from './layer.ts';
import { keyOf } from './problem.ts';
import type { Settings } from './schema.ts';
import type { ProfileSettings } from './sections/agents.ts';
import { thinkingLevel } from './sections/pi.ts';
import { endpointOf, kindOfCommand, OWN_KEYS, protocolOf, transportOf } from './transports.ts';
import type { Complaint } from './validate.ts';

/** An agent as it was asked for, by whichever keys. */
interface Entry {
  name: string;
  path: Path;
  written: ProfileSettings;
}

/** Itervox names an agent by its command. It takes one that it does not know for Claude Code, and runs Codex by `exec`. */
function fromCommand({ command, backend }: Pick<Settings['agent'], 'command' | 'backend'>): ProfileSettings {
  const kind = backend || kindOfCommand(command) || 'claude';
  const isExec = kind === 'codex' && command !== undefined && !command.includes('app-server');
  return { kind, command, ...(isExec && { transport: 'codex_exec' }) };
}

/** The agent of a workflow that has no `agents.profiles`. */
function soleEntry({ agent, codex }: Settings): Entry {
  const isByCommand = !agent.runtime && Boolean(agent.command || agent.backend);
  const given = isByCommand ? fromCommand(agent) : { kind: agent.runtime ?? 'pi' };
  const { models, models_command, fetch_models } = codex;
  const written = given.kind === 'codex' ? { ...given, models, models_command, fetch_models } : given;
  const kind = given.kind ?? 'pi';
  return { name: Object.hasOwn(agent.profiles, kind) ? 'default' : kind, path: ['agent'], written };
}

function entriesOf(settings: Settings): Entry[] {
  const { agent, agents } = settings;
  const named = Object.entries(agents.profiles ?? {}).map(([name, written]) => ({
    name,
    path: ['agents', 'profiles', name],
    written,
  }));
  const [first, ...rest] = agents.profiles ? named : [soleEntry(settings)];
  if (!first) return [];
  const variants = Object.entries(agent.profiles).map(([name, { prompt, ...own }]): Entry => {
    const written = own.command || own.backend ? fromCommand(own) : first.written;
    return { name, path: ['agent', 'profiles', name], written: { ...written, prompt } };
  });
  return [first, ...rest, ...variants.filter(({ name }) => !named.some((entry) => entry.name === name))];
}

/** The keys that were written for a profile, those that are never stored with an attempt among them. */
export const settingsOfEntry = (settings: Settings, entry: string | undefined): ProfileSettings =>
  entriesOf(settings).find(({ name }) => name === entry)?.written ?? {};

function profileOf({ name, path, written }: Entry, settings: Settings): Profile | null {
  const transport = transportOf(written, name);
  if (!transport) return null;
  const { agent } = settings;
  const own = protocolOf(transport, written, settings);
  const mode = agent.enable_agent_teams ? 'teams' : agent.agent_mode;
  const backend = own.protocol.replace('_exec', '');
  const available = Object.hasOwn(agent.available_models, backend) ? agent.available_models[backend] : [];
  return {
    ...own,
    entry: name,
    description: written.description,
    prompt: written.prompt?.trim()
      ? { source: written.prompt, place: keyOf([...path, 'prompt']), line: null, mayBeEmpty: true }
      : undefined,
    leadsTeam: mode === 'teams',
    // Itervox's agents work alone unless told otherwise.
    solo: mode === undefined ? Boolean(agent.command || agent.backend) : mode === '' || mode === 'solo',
    fallbacks: written.fallbacks,
    timeouts: {
      ...own.timeouts,
      attemptMs: written.turn_timeout_ms,
      stallMs: written.stall_timeout_ms,
      responseMs: written.read_timeout_ms ?? own.timeouts?.responseMs,
    },
    models: {
      listed: [...(written.models ?? []), ...(available ?? []).map(({ id }) => id)],
      command: written.models_command,
      fetches: written.fetch_models ?? true,
    },
  };
}

/** The profile that a rule of `pi.model_routing` makes of another. */
export const routedName = (profile: string, rule: number): string => `${profile}-route-${rule + 1}`;

export function profilesOf(settings: Settings): Record<string, Profile> {
  const named = entriesOf(settings).flatMap((entry) => {
    const profile = profileOf(entry, settings);
    return profile ? [{ ...entry, profile }] : [];
  });
  // A profile that names its own model keeps it.
  const routed = named.flatMap(({ name, written, profile }) =>
    profile.protocol !== 'pi' || profile.endpoint || written.model
      ? []
      : settings.pi.model_routing.map(({ model = profile.model, thinking_level = profile.thinking_level }, rule) => ({
          name: routedName(name, rule),
          profile: { ...profile, model, thinking_level },
        })),
  );
  return Object.fromEntries([...named, ...routed].map(({ name, profile }) => [name, profile]));
}

/** The profiles that the settings name, without those that the daemon derives from them. */
export const namedAmong = (profiles: Record<string, Profile>): [name: string, profile: Profile][] =>
  Object.entries(profiles).filter(([name, { entry }]) => name === entry);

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
          text: `names ${name}, which is not a profile.${didYouMean(name, names) || ` There is: ${names.join(', ')}.`}`,
        },
  );
  const idle = pi.model_routing.flatMap(({ model, thinking_level }, rule) =>
    model || thinking_level ? [] : { path: ['pi', 'model_routing', rule], text: 'must set model or thinking_level.' },
  );
  return [...entries.flatMap((entry) => faultsOf(entry, settings)), ...unknown, ...idle];
}

/** The keys that are accepted but do nothing where they stand. */
export function profileRemarks(settings: Settings, given: Values): Complaint[] {
  const { agent, agents } = settings;
  const particular = new Set(Object.values(OWN_KEYS).flat());
  const overruled = (['command', 'backend'] as const).flatMap((key) =>
    agent[key] && (agents.profiles || agent.runtime)
      ? {
          path: ['agent', key],
          text: `has no effect, because ${agents.profiles ? 'agents.profiles' : 'the runtime'} chooses the agent.`,
        }
      : [],
  );
  const misplaced = entriesOf(settings).flatMap(({ name, path, written }): Complaint[] => {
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
  const runsCodex = Object.values(profilesOf(settings)).some(({ protocol }) => protocol.startsWith('codex'));
  const unused =
    runsCodex || isEmpty(given.codex)
      ? []
      : [{ path: ['codex'], text: 'has no effect, because no profile runs Codex.' }];
  return [...overruled, ...misplaced, ...unused];
}

export const defaultProfileOf = (settings: Settings): string | undefined =>
  settings.agents.default ?? entriesOf(settings)[0]?.name;

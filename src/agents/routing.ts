import { type IssueSummary, isAmong } from '../../machines/domain/issue.ts';
import type { Template } from '../prompts/template.ts';
import { routedName, ruleFor } from './pi/routing.ts';
import type { Profile } from './profile.ts';
import { defaultProfileOf, namedAmong, settingsOfEntry } from './profiles.ts';
import type { AgentSettings } from './settings.ts';

type Profiles = Record<string, Profile>;

const firstOf = (rules: Record<string, string>, words: string[]): string | undefined =>
  Object.entries(rules).find(([word]) => isAmong(word, words))?.[1];

/** The profiles that may take an issue, best first. An answer goes back to its `asker`, unless another has been chosen. */
export function agentsFor(
  settings: AgentSettings,
  profiles: Profiles,
  issue: IssueSummary,
  chosen: string | null,
  asker: string | null = null,
): string[] {
  const { by_state, by_label } = settings.agents;
  const exists = (name: string): boolean => Object.hasOwn(profiles, name);
  const isChosen = chosen !== null && exists(chosen);
  const first = isChosen
    ? chosen
    : (firstOf(by_state, [issue.state]) ?? firstOf(by_label, issue.labels) ?? defaultProfileOf(settings));
  if (first === undefined) return [];

  // A set's iteration takes in what is added to it, so this reaches the fallbacks of fallbacks, each once.
  const names = new Set([first]);
  for (const name of names) {
    const { fallbacks = [] } = profiles[name] ?? settingsOfEntry(settings, name);
    for (const fallback of fallbacks) names.add(fallback);
  }
  const rule = ruleFor(settings.pi, issue);
  const routed = [...names]
    .filter(exists)
    .map((name) => (exists(routedName(name, rule)) ? routedName(name, rule) : name));
  const goesBack = asker !== null && exists(asker) && (!isChosen || profiles[asker]?.entry === chosen);
  return goesBack ? [...new Set([asker, ...routed])] : routed;
}

function rosterOf(profiles: Profiles, leader: string | undefined): Template[] {
  const members = namedAmong(profiles).filter(([name]) => name !== leader);
  if (members.length === 0) return [];
  const plain = (text: string): string => text.replaceAll(/\{(?=[{%])/g, '{{ "{" }}');
  const lines = members.map(([name, { description, prompt }]) => {
    const role = description ? plain(description) : prompt?.source.trim();
    return `- ${plain(name)}${role ? `: ${role}` : ''}`;
  });
  const lead = 'You lead a team. Hand work to a sub-agent where one of these roles suits it, and tell it its role:';
  return [{ source: [lead, '', ...lines].join('\n'), place: "the team's roster", line: null }];
}

/** The templates that follow the workflow's own in the first prompt of a profile's conversation. */
export function promptAdditions(profiles: Profiles, agent: string): Template[] {
  const { prompt, leadsTeam, entry } = profiles[agent] ?? {};
  return [...(prompt ? [prompt] : []), ...(leadsTeam ? rosterOf(profiles, entry) : [])];
}

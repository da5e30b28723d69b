import { type IssueSummary, isAmong } from '../../machines/domain/issue.ts';
import type { Template } from '../prompts/defaults.ts';
import type { Current } from '../workflow/live.ts';
import type { Revision } from '../workflow/revision.ts';
import type { Settings } from '../workflow/schema.ts';
import { defaultProfileOf, namedAmong, routedName, settingsOfEntry } from './profiles.ts';

const firstOf = (rules: Record<string, string>, words: string[]): string | undefined =>
  Object.entries(rules).find(([word]) => isAmong(word, words))?.[1];

/** The first rule of `pi.model_routing` whose every condition holds, or -1. */
const ruleFor = ({ pi }: Settings, issue: IssueSummary): number =>
  pi.model_routing.findIndex(
    ({ match: { labels, priority, state } }) =>
      (!labels || labels.some((label) => isAmong(label, issue.labels))) &&
      (!priority || priority.some((wanted) => wanted === issue.priority)) &&
      (!state || isAmong(issue.state, state)),
  );

/** The profiles that may take an issue, best first. An answer goes back to its `asker`, unless another has been chosen. */
export function agentsFor(
  { revision, workflow }: Pick<Current, 'revision' | 'workflow'>,
  issue: IssueSummary,
  chosen: string | null,
  asker: string | null = null,
): string[] {
  const { settings } = workflow;
  const { by_state, by_label } = settings.agents;
  const exists = (name: string): boolean => Object.hasOwn(revision.profiles, name);
  const isChosen = chosen !== null && exists(chosen);
  const first = isChosen
    ? chosen
    : (firstOf(by_state, [issue.state]) ?? firstOf(by_label, issue.labels) ?? defaultProfileOf(settings));
  if (first === undefined) return [];

  // A set's iteration takes in what is added to it, so this reaches the fallbacks of fallbacks, each once.
  const names = new Set([first]);
  for (const name of names) {
    const { fallbacks = [] } = revision.profiles[name] ?? settingsOfEntry(settings, name);
    for (const fallback of fallbacks) names.add(fallback);
  }
  const rule = ruleFor(settings, issue);
  const routed = [...names]
    .filter(exists)
    .map((name) => (exists(routedName(name, rule)) ? routedName(name, rule) : name));
  const goesBack = asker !== null && exists(asker) && (!isChosen || revision.profiles[asker]?.entry === chosen);
  return goesBack ? [...new Set([asker, ...routed])] : routed;
}

function rosterOf({ profiles }: Revision, leader: string | undefined): Template[] {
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
export function promptAdditions(revision: Revision, agent: string): Template[] {
  const { prompt, leadsTeam, entry } = revision.profiles[agent] ?? {};
  return [...(prompt ? [prompt] : []), ...(leadsTeam ? rosterOf(revision, entry) : [])];
}

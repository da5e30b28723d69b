import * as z from 'zod';
import { isAmong } from '../../../../machines/domain/issue.ts';
import { required, usable } from '../../../trackers/fields.ts';
import { namedStates } from '../../../trackers/settings.ts';
import type { Finding } from '../../../trackers/tracker.ts';
import { type LinearApi, page } from '../api/client.ts';
import { type Filter, namedAnyOf, projectFilter, teamFilter, userFilter } from '../api/filters.ts';
import { LABELS_NAMED, PROJECTS, TEAMS, USERS, VIEWER } from '../api/operations.ts';
import type { LinearSettings } from '../settings.ts';
import { statesOf } from './states.ts';

const named = z.object({ name: required });
const teams = z.object({ nodes: z.array(z.object({ id: required })) });
const found = z.object({ list: z.object({ nodes: z.array(named.extend({ teams: teams.optional() })) }) });

const SCOPES = [
  {
    key: 'project_slug',
    operation: PROJECTS,
    filterOf: projectFilter,
    cure: "Copy the last part of the project's address.",
  },
  {
    key: 'team_key',
    operation: TEAMS,
    filterOf: teamFilter,
    cure: "Use the letters that begin its issues' identifiers.",
  },
  {
    key: 'assignee',
    operation: USERS,
    filterOf: userFilter,
    cure: 'Use an email address, a display name, an id or me.',
  },
] as const;

async function checkStates(api: LinearApi, settings: LinearSettings, filter: Filter): Promise<Finding[]> {
  const states = await statesOf(api, filter);
  const names = [...new Set(states.map(({ name }) => name))];
  const teamKeys = [...new Set(states.map(({ team }) => team.key))];
  // The default list has several spellings, of which a team is meant to have only some.
  const hasTerminal = settings.terminal_states.some((state) => isAmong(state, names));
  return namedStates(settings).flatMap(({ key, subject, state }): Finding[] => {
    if (
      key === 'terminal_states' &&
      hasTerminal &&
      isAmong(state, ['Done', 'Closed', 'Cancelled', 'Canceled', 'Duplicate'])
    )
      return [];
    if (!isAmong(state, names)) {
      const status = key === 'backlog_states' || (key === 'terminal_states' && hasTerminal) ? 'warning' : 'error';
      return [
        {
          subject,
          status,
          message: `Linear has no state "${state}" here. Add it, or name one of: ${names.join(', ')}.`,
        },
      ];
    }
    const lacking = teamKeys.filter((team) => !states.some((it) => it.team.key === team && isAmong(it.name, [state])));
    if (lacking.length === 0 || key.endsWith('_states')) return [];
    return [
      {
        subject,
        status: 'warning',
        message: `Issues of ${lacking.join(', ')} cannot be moved to "${state}". Add that state there.`,
      },
    ];
  });
}

async function checkLabels(api: LinearApi, labels: string[]): Promise<Finding[]> {
  if (labels.length === 0) return [];
  const filter = namedAnyOf(labels);
  const nodes = await api.all(
    async (after) => (await api.request(LABELS_NAMED, { filter, after }, z.object({ list: page }))).list,
  );
  const names = usable(named, nodes).map(({ name }) => name);
  return labels
    .filter((label) => !isAmong(label, names))
    .map((label) => ({
      subject: 'tracker.required_labels',
      status: 'error',
      message: `Linear has no label "${label}", so no issue can start. Create it, or correct the name.`,
    }));
}

export async function verify(api: LinearApi, settings: LinearSettings): Promise<Finding[]> {
  const { viewer } = await api.request(VIEWER, {}, z.object({ viewer: named }));
  const findings: Finding[] = [{ subject: 'tracker', status: 'ok', message: `signed in to Linear as ${viewer.name}` }];
  let team = settings.team_key ? teamFilter(settings.team_key) : undefined;
  for (const { key, operation, filterOf, cure } of SCOPES) {
    const value = settings[key];
    if (!value) continue;
    const subject = `tracker.${key}`;
    const [match] = (await api.request(operation, { filter: filterOf(value) }, found)).list.nodes;
    if (!match)
      return [...findings, { subject, status: 'error', message: `Linear shows this token no "${value}". ${cure}` }];
    findings.push({ subject, status: 'ok', message: match.name });
    team ??= match.teams && { id: { in: match.teams.nodes.map(({ id }) => id) } };
  }
  return [
    ...findings,
    ...(await checkStates(api, settings, { team })),
    ...(await checkLabels(api, settings.required_labels)),
  ];
}

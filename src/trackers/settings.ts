import { isAmong } from '../../machines/domain/issue.ts';
import type { Complaint } from '../settings/validate.ts';
import type { Settings } from '../workflow/schema.ts';
import { TrackerError } from './error.ts';

/** `flow_states` are the states that the pull-request settings name. */
export type TrackerSettings = Settings['tracker'] & { flow_states?: string[] };
type Key = keyof TrackerSettings;
type Kind = TrackerSettings['kind'];

export const SERVICES = {
  linear: { endpoint: 'https://api.linear.app/graphql', variable: 'LINEAR_API_KEY' },
  github: { endpoint: 'https://api.github.com', variable: 'GITHUB_TOKEN' },
} as const;

const HOSTED: Kind[] = ['linear', 'github'];
const USED_BY: Partial<Record<Key, Kind[]>> = {
  path: ['local'],
  endpoint: HOSTED,
  api_key: HOSTED,
  trust: HOSTED,
  webhook_secret: HOSTED,
  request_timeout_ms: HOSTED,
  project_slug: ['linear'],
  team_key: ['linear'],
  assignee: ['linear'],
  repository: ['github'],
};

export const REPOSITORY = /^[\w-]+\/(?!\.+$)[\w.-]{1,100}$/;
const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;

export const endpointOf = (kind: keyof typeof SERVICES, { endpoint }: Pick<TrackerSettings, 'endpoint'>): string =>
  endpoint?.replace(/\/+$/, '') ?? SERVICES[kind].endpoint;

/** Fills in the defaults that depend on the kind. `given` lists the keys that the user set, since the schema's own defaults look no different. */
export function completeTracker(tracker: TrackerSettings, given: readonly string[]): TrackerSettings {
  const { kind } = tracker;
  if (kind !== 'linear' && kind !== 'github') return tracker;
  const hosted = { ...tracker, endpoint: endpointOf(kind, tracker) };
  if (kind === 'linear') {
    const isTaken = isAmong('Backlog', [...tracker.active_states, ...tracker.terminal_states]);
    return given.includes('backlog_states') || isTaken ? hosted : { ...hosted, backlog_states: ['Backlog'] };
  }
  const terminal = given.includes('terminal_states') ? tracker.terminal_states : [];
  return {
    ...hosted,
    active_states: given.includes('active_states') ? tracker.active_states : ['open'],
    terminal_states: isAmong('closed', terminal) ? terminal : [...terminal, 'closed'],
  };
}

export function endpointProblem(endpoint: string): string | null {
  const url = URL.parse(endpoint);
  if (!url || !/^https?:$/.test(url.protocol)) return 'must be an address that begins with https://.';
  if (url.username || url.password || url.search || url.hash)
    return 'must not have a user name, a password or a query. Put the token in tracker.api_key.';
  if (url.protocol === 'http:' && !LOOPBACK.test(url.hostname))
    return 'would send the token unencrypted. Use https://.';
  return null;
}

/** The states that contradict each other. */
export function stateComplaints(tracker: TrackerSettings): Complaint[] {
  const complaints: Complaint[] = [];
  const complain = (key: string, text: string): number => complaints.push({ path: ['tracker', key], text });
  for (const key of ['completion_state', 'failed_state'] as const) {
    if (isAmong(tracker[key] ?? null, [...tracker.active_states, tracker.working_state || null])) {
      complain(
        key,
        `is "${tracker[key]}", where issues are worked on, so they would run for ever. Choose a state that is not active.`,
      );
    }
  }
  if (isAmong(tracker.working_state ?? null, tracker.terminal_states)) {
    complain('working_state', `is "${tracker.working_state}", which is terminal. Choose an active state.`);
  }
  const both = tracker.active_states.find((state) => isAmong(state, tracker.terminal_states));
  if (both) complain('active_states', `has "${both}", which is in tracker.terminal_states too. Take it out of one.`);
  return complaints;
}

/** What makes completed settings unusable. */
export function trackerComplaints(tracker: TrackerSettings): Complaint[] {
  const { kind, api_key: token, endpoint, repository } = tracker;
  const complaints: Complaint[] = [];
  const complain = (key: Key, text: string): number => complaints.push({ path: ['tracker', key], text });

  const both = tracker.backlog_states.find((state) => isAmong(state, tracker.active_states));
  if (both) complain('backlog_states', `has "${both}", which is in tracker.active_states too. Take it out of one.`);
  if (kind !== 'linear' && kind !== 'github') return complaints;

  if (!token) complain('api_key', `is required for ${kind}. Set it, or the variable ${SERVICES[kind].variable}.`);
  else if (/[^ -~]/.test(token))
    complain('api_key', 'has a line break or another character that no token has. Copy it again.');
  const problem = endpoint === undefined ? null : endpointProblem(endpoint);
  if (problem) complain('endpoint', problem);
  if (kind === 'linear' && !tracker.project_slug && !tracker.team_key && !tracker.assignee)
    complain(
      'project_slug',
      'is required for linear, unless tracker.team_key or tracker.assignee says which issues to take.',
    );
  if (kind === 'github' && !repository) complain('repository', 'is required for github. Set it to owner/name.');
  else if (kind === 'github' && !REPOSITORY.test(repository ?? ''))
    complain('repository', 'must be owner/name, such as octocat/hello-world, and not an address.');
  return complaints;
}

/** `given` lists the keys that the user set. */
export function trackerRemarks(
  { kind, required_labels: labels }: TrackerSettings,
  given: readonly string[],
): Complaint[] {
  // With no tracker, its keys are only at rest.
  if (kind === 'none') return [];
  const remark = (key: Key, text: string): Complaint => ({ path: ['tracker', key], text });
  const unread = (given as Key[]).filter((key) => Object.hasOwn(USED_BY, key) && !USED_BY[key]?.includes(kind));
  return [
    ...unread.map((key) => remark(key, `has no effect when tracker.kind is ${kind}. Remove it.`)),
    ...(labels.includes('')
      ? [remark('required_labels', 'has a blank label, so no issue will be started. Take it out.')]
      : []),
  ];
}

export interface Connection {
  endpoint: string;
  token: string;
  timeoutMs: number;
}

/** Throws if the settings are not fit to send a request with. */
export function connectionOf(kind: keyof typeof SERVICES, tracker: TrackerSettings): Connection {
  const [complaint] = trackerComplaints(tracker);
  if (complaint) {
    const category = complaint.path[1] === 'api_key' ? 'missing_tracker_secret' : 'invalid_tracker_config';
    throw new TrackerError(category, `${complaint.path.join('.')} ${complaint.text}`);
  }
  return { endpoint: endpointOf(kind, tracker), token: tracker.api_key ?? '', timeoutMs: tracker.request_timeout_ms };
}

/** Every state that the settings name, with its key, and the place where a person would look for it. */
export const namedStates = (tracker: TrackerSettings): { key: Key; subject: string; state: string }[] =>
  (
    [
      'terminal_states',
      'failed_state',
      'flow_states',
      'completion_state',
      'backlog_states',
      'working_state',
      'active_states',
    ] as const
  ).flatMap((key) =>
    [tracker[key] || []]
      .flat()
      .map((state) => ({ key, subject: key === 'flow_states' ? 'merge' : `tracker.${key}`, state })),
  );

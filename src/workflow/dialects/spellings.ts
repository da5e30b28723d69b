import { coerce } from '../read-values.ts';

/** Another tool's way to write one of our settings. */
export interface Spelling {
  from: string;
  to: string;
  /** Whose spelling it is, for the reference page. */
  of: string;
  /** The only kind of tracker for which it means this. */
  kind?: string;
  /** Where a file has both keys, this one counts. Otherwise ours does. */
  wins?: boolean;
  /** Where a file has both keys, their items are joined. */
  joins?: boolean;
  /** Gives our value for theirs, which has had its `$VAR` resolved, or undefined for a value that is not `expects`. */
  convert?: { expects: string; with(value: unknown): unknown };
}

const provider = (from: string, to = from): Spelling => ({
  from: `tracker.provider.${from}`,
  to: `tracker.${to}`,
  of: 'Symphony',
  wins: true,
});

const CHECKOUT_KINDS = new Map<unknown, string>([
  [true, 'linked_worktree'],
  [false, 'directory'],
]);

/** Applied in order, to each layer by itself, so one row may feed a later one. */
export const SPELLINGS: readonly Spelling[] = [
  provider('endpoint'),
  provider('api_url', 'endpoint'),
  provider('api_key'),
  provider('token', 'api_key'),
  provider('project_slug'),
  provider('team_key'),
  provider('assignee'),
  provider('repo', 'repository'),
  provider('repository'),
  provider('path'),
  { from: 'tracker.repo', to: 'tracker.repository', of: 'Symphony' },
  { from: 'tracker.project_slug', to: 'tracker.repository', of: 'Itervox', kind: 'github' },
  { from: 'orchestration.ownership.required_label', to: 'tracker.required_labels', of: 'pi-symphony', joins: true },
  {
    from: 'workspace.worktree',
    to: 'workspace.checkout_kind',
    of: 'Itervox',
    convert: { expects: 'true or false', with: (value) => CHECKOUT_KINDS.get(coerce(value, { type: 'boolean' })) },
  },
  { from: 'workspace.default_branch', to: 'workspace.base_branch', of: 'Polyphony' },
  {
    from: 'agent.base_branch',
    to: 'workspace.base_branch',
    of: 'Itervox',
    convert: {
      expects: "a branch's name",
      with: (value) => (typeof value === 'object' ? undefined : String(value).replace(/^origin\//, '')),
    },
  },
  { from: 'codex.stall_timeout_ms', to: 'agent.stall_timeout_ms', of: 'Symphony, pi-symphony' },
  { from: 'daemon.listen_address', to: 'server.host', of: 'Polyphony' },
  { from: 'daemon.listen_port', to: 'server.port', of: 'Polyphony' },
  { from: 'daemon.auth_token', to: 'server.token', of: 'Polyphony' },
];

import type { Complaint } from '../settings/validate.ts';
import { TrackerError } from './error.ts';
import type { TrackerSettings } from './settings.ts';
import { aboutTracker } from './settings.ts';

/** How a hosted service is reached, unless the settings say otherwise. */
export interface Api {
  endpoint: string;
  /** The variables that stand in for an unset token, in order. */
  tokenVariables: readonly [string, ...string[]];
}

export interface Connection {
  endpoint: string;
  token: string;
  timeoutMs: number;
}

const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])$/;

export const endpointOf = (api: Api, { endpoint }: { endpoint?: string | undefined }): string =>
  endpoint?.replace(/\/+$/, '') ?? api.endpoint;

export function endpointProblem(endpoint: string): string | null {
  const url = URL.parse(endpoint);
  if (!url || !/^https?:$/.test(url.protocol)) return 'must be an address that begins with https://.';
  if (url.username || url.password || url.search || url.hash)
    return 'must not have a user name, a password or a query. Put the token in tracker.api_key.';
  if (url.protocol === 'http:' && !LOOPBACK.test(url.hostname))
    return 'would send the token unencrypted. Use https://.';
  return null;
}

export function connectionComplaints(api: Api, { kind, api_key: token, endpoint }: TrackerSettings): Complaint[] {
  const problem = endpoint === undefined ? null : endpointProblem(endpoint);
  return [
    !token && aboutTracker('api_key', `is required for ${kind}. Set it, or the variable ${api.tokenVariables[0]}.`),
    /[^ -~]/.test(token ?? '') &&
      aboutTracker('api_key', 'has a line break or another character that no token has. Copy it again.'),
    problem && aboutTracker('endpoint', problem),
  ].flatMap((complaint) => complaint || []);
}

/** Throws if the settings are not fit to send a request with, by these rules or by the service's `own`. */
export function connectionOf(api: Api, tracker: TrackerSettings, own: Complaint[]): Connection {
  const [complaint] = [...connectionComplaints(api, tracker), ...own];
  if (complaint) {
    const category = complaint.path[1] === 'api_key' ? 'missing_tracker_secret' : 'invalid_tracker_config';
    throw new TrackerError(category, `${complaint.path.join('.')} ${complaint.text}`);
  }
  return { endpoint: endpointOf(api, tracker), token: tracker.api_key ?? '', timeoutMs: tracker.request_timeout_ms };
}

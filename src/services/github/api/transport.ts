import type { Connection } from '../../../trackers/api.ts';
import { TrackerError, unreachable } from '../../../trackers/error.ts';
import { localTime, type Meter, retryAfterOf } from '../../../trackers/quota.ts';
import { bodyOf } from '../../../trackers/response-body.ts';
import { EtagCache } from './etag-cache.ts';

const MAX_ANSWER_BYTES = 32 * 1024 * 1024;

function noteLimits(meter: Meter, { status, headers, url }: Response, body: Buffer): void {
  const value = (part: string): number => Number.parseFloat(headers.get(`x-ratelimit-${part}`) ?? '');
  const allowance = {
    remaining: value('remaining'),
    limit: value('limit'),
    resetAt: localTime(value('reset') * 1000, headers),
  };
  meter.note(headers.get('x-ratelimit-resource') ?? 'core', allowance);
  const retryAt = retryAfterOf(headers);
  const isLimit =
    status === 429 ||
    (status === 403 && (retryAt !== undefined || /rate limit/i.test(body.toString()))) ||
    // GraphQL refuses with a 200. Quotes in an issue's text are escaped, so that cannot match.
    (url.endsWith('/graphql') && /"type":\s*"RATE_LIMIT(ED)?"/.test(body.toString()));
  if (isLimit) meter.hold(retryAt);
}

/** The `fetch` under Octokit: it times out, keeps the meter, and makes every GET conditional. Callers never see a 304. */
export function transport(connection: Connection, meter: Meter): (url: string, init: RequestInit) => Promise<Response> {
  const cache = new EtagCache();
  return async (url, init) => {
    // A limit may have been met while this request waited for its turn.
    meter.admit(true);
    const headers = new Headers(init.headers);
    const key = init.method === 'GET' ? `${headers.get('accept')} ${url}` : null;
    const kept = key === null ? undefined : cache.get(key);
    if (kept) headers.set('if-none-match', kept.etag);
    const signal = AbortSignal.any([AbortSignal.timeout(connection.timeoutMs), ...(init.signal ? [init.signal] : [])]);
    try {
      const response = await fetch(url, { ...init, headers, signal });
      // Octokit would take a body that is cut short for an empty one.
      const body = await bodyOf('GitHub', response, MAX_ANSWER_BYTES);
      noteLimits(meter, response, body);
      const etag = response.headers.get('etag');
      const fresh = response.status === 200 && etag ? { etag, headers: response.headers, body } : undefined;
      const answer = response.status === 304 ? kept : fresh;
      if (key === null || !answer) return new Response(body.length > 0 ? body : null, response);
      cache.set(key, answer);
      return new Response(answer.body, { headers: answer.headers });
    } catch (error) {
      throw error instanceof TrackerError ? error : unreachable('GitHub', connection, error);
    }
  };
}

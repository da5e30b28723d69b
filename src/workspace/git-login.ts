import type { Environment } from '../hosts/host.ts';
import type { Workflow } from '../workflow/load.ts';

/**
 * Lets the daemon's own git commands use its GitHub token over HTTPS. The token travels in the
 * environment, never in a URL or an argument, and is sent to that one host.
 */
export function withGitLogin(env: Environment, { tracker, pr }: Workflow['settings']): Environment {
  const { endpoint, api_key: token } = pr.api_key || tracker.kind !== 'github' ? pr : tracker;
  if (!endpoint || !token) return env;
  const { protocol, host } = new URL(endpoint);
  const index = Number(env.GIT_CONFIG_COUNT) || 0;
  return {
    ...env,
    GIT_CONFIG_COUNT: String(index + 1),
    [`GIT_CONFIG_KEY_${index}`]: `http.${protocol}//${host.replace(/^api\./, '')}/.extraHeader`,
    [`GIT_CONFIG_VALUE_${index}`]: `Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`,
  };
}

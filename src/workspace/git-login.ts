import type { Environment } from '../hosts/host.ts';
import { holdsSecret, isSecretName } from '../text/redact.ts';
import { DAEMON_SECRETS } from '../workflow/environments.ts';
import type { Settings } from '../workflow/schema.ts';

const GIT_SETTING = /^GIT_CONFIG_(KEY|VALUE)_/;

function secretsUnder(value: unknown, key = ''): string[] {
  if (typeof value === 'string') return value && isSecretName(key) ? [value] : [];
  return Object.entries(value ?? {}).flatMap(([name, inner]) => secretsUnder(inner, name));
}

/** The arguments for `env` that take the daemon's secrets away again, and a login that is added to these variables. */
function withholding(env: Environment, { tracker, pr, server, feedback }: Settings): string[] {
  const secrets = secretsUnder([tracker, pr, server, feedback]);
  const names = Object.keys(env).filter((name) => DAEMON_SECRETS.test(name) || holdsSecret(env[name] ?? '', secrets));
  const count = Number(env.GIT_CONFIG_COUNT) || 0;
  return [
    ...[...names, `GIT_CONFIG_VALUE_${count}`].flatMap((name) => ['-u', name]),
    // Git refuses a list of settings that has a gap.
    `GIT_CONFIG_COUNT=${names.some((name) => GIT_SETTING.test(name)) ? 0 : count}`,
  ];
}

/**
 * Lets the daemon's own git commands use its GitHub token over HTTPS. The token travels in the environment, never in
 * a URL or an argument, and is sent to that one host. `git.sh` decides which commands get it.
 */
export function withGitLogin(env: Environment, settings: Settings): Environment {
  const { tracker, pr } = settings;
  const guarded = { ...env, CONTINUO_GIT_WITHHELD: withholding(env, settings).join(' ') };
  const { endpoint, api_key: token } = pr.api_key || tracker.kind !== 'github' ? pr : tracker;
  if (!endpoint || !token) return guarded;
  const { protocol, host } = new URL(endpoint);
  const forge = `${protocol}//${host.replace(/^api\./, '')}/`;
  const index = Number(env.GIT_CONFIG_COUNT) || 0;
  return {
    ...guarded,
    CONTINUO_GIT_FORGE: forge,
    GIT_CONFIG_COUNT: String(index + 1),
    [`GIT_CONFIG_KEY_${index}`]: `http.${forge}.extraHeader`,
    [`GIT_CONFIG_VALUE_${index}`]: `Authorization: Basic ${Buffer.from(`x-access-token:${token}`).toString('base64')}`,
  };
}

/** Enough for a git that only looks at a repository. */
export const withoutSecrets = ({ PATH, HOME, XDG_CONFIG_HOME }: Environment): Environment => ({
  PATH,
  HOME,
  XDG_CONFIG_HOME,
});

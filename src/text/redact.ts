/** A shorter value is no secret worth the name, and would blot out ordinary words. */
const SHORTEST_SECRET = 8;

const SECRET_NAME = /(?:^|_)(?:API_?KEY|KEY|TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIALS?)(?:_|$)/i;
/** A URL's password, or a token that stands alone where the user's name would. A shell variable there is neither. */
const URL_SECRET = /(:\/\/[^\s/:@]{0,200}:(?!\$\{?\w+\}?@)|https?:\/\/(?=[\w-]{20,500}@))([^\s/"'`]{1,500})(?=@)/g;

export const HIDDEN = '[secret]';

export const isSecretName = (name: string): boolean => SECRET_NAME.test(name);

/** The values of the variables whose names say they are secret. One that only names a file is not. */
export function secretsIn(env: Record<string, string | undefined>): string[] {
  return Object.entries(env).flatMap(([name, value]) =>
    value && isSecretName(name) && !/^[/~]/.test(value) ? value : [],
  );
}

export const secretsInUrls = (text: string): string[] =>
  [...text.matchAll(URL_SECRET)].flatMap(([, , secret]) => secret ?? []);

export const holdsSecret = (text: string, secrets: readonly string[]): boolean =>
  secrets.some((secret) => (secret.length >= SHORTEST_SECRET ? text.includes(secret) : text.trim() === secret));

/** Takes out the known secrets and, unless told not to, any password in a URL. */
export function redact(text: string, secrets: readonly string[], { urls = true } = {}): string {
  let clean = text;
  for (const secret of secrets) if (secret.length >= SHORTEST_SECRET) clean = clean.replaceAll(secret, HIDDEN);
  return urls && clean.includes('://') ? clean.replaceAll(URL_SECRET, `$1${HIDDEN}`) : clean;
}

export const clip = (text: string, maxChars: number): string =>
  text.length > maxChars ? `${text.slice(0, maxChars)}…` : text;

/** A shorter value may be an ordinary word, as in POSTGRES_PASSWORD=postgres, and blotting it out would garble the task. */
const SHORTEST_KEY = 16;

export interface Secrets {
  /** The daemon's own secrets, which agents do not get. */
  credentials: string[];
  /** Every value that must not be shown: those, and the model providers' keys. */
  secrets: string[];
}

export function promptWithoutSecrets(text: string, { credentials, secrets }: Secrets): string {
  return redact(text, [...credentials, ...secrets.filter((secret) => secret.length >= SHORTEST_KEY)], { urls: false });
}

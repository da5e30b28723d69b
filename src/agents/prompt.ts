import { redact } from '../text/redact.ts';

/** A shorter value may be an ordinary word, as in POSTGRES_PASSWORD=postgres, and blotting it out would garble the task. */
const SHORTEST_KEY = 16;

export function promptWithoutSecrets(
  text: string,
  { credentials, secrets }: { credentials: string[]; secrets: string[] },
): string {
  return redact(text, [...credentials, ...secrets.filter((secret) => secret.length >= SHORTEST_KEY)], { urls: false });
}

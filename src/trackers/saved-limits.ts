import { createHash } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';

const limit = z.object({
  heldUntil: z.number(),
  allowances: z.record(z.string(), z.object({ remaining: z.number(), limit: z.number(), resetAt: z.number() })),
});
export type Limit = z.infer<typeof limit>;

const isInForce = ({ heldUntil, allowances }: Limit): boolean =>
  [heldUntil, ...Object.values(allowances).map(({ resetAt }) => resetAt)].some((time) => time > Date.now());

/** One account's entry in `rate-limits.json`. It is filed under a digest, so that the file holds no token. */
export class SavedLimit {
  readonly #path: string;
  readonly #key: string;

  constructor(stateDir: string, account: string) {
    this.#path = join(stateDir, 'rate-limits.json');
    this.#key = createHash('sha256').update(account).digest('hex').slice(0, 16);
  }

  read(): Limit | undefined {
    return this.#all()[this.#key];
  }

  write(value: Limit): void {
    const entries = Object.entries({ ...this.#all(), [this.#key]: value }).filter(([, entry]) => isInForce(entry));
    try {
      writeFileSync(`${this.#path}.new`, JSON.stringify(Object.fromEntries(entries)), { mode: 0o600 });
      renameSync(`${this.#path}.new`, this.#path);
    } catch {
      // The hold is still kept in memory, and after a restart the service tells of it again.
    }
  }

  #all(): Record<string, Limit> {
    try {
      return z.record(z.string(), limit).parse(JSON.parse(readFileSync(this.#path, 'utf8')));
    } catch {
      return {};
    }
  }
}

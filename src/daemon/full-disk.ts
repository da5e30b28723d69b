import { setTimeout } from 'node:timers/promises';
import { codeOf } from '../hosts/local-files.ts';

const RETRY_MS = 1000;

/** Makes effects wait out a full disk. It is no fault of their issue's, and each of them is safe to repeat. */
export class FullDisk {
  /** The error, while any effect is waiting. */
  trouble: Error | null = null;
  readonly #onTrouble: (error: Error | null) => void;
  #waiting = 0;

  constructor(onTrouble: (error: Error | null) => void) {
    this.#onTrouble = onTrouble;
  }

  async outlast<Result>(work: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
    let isWaiting = false;
    try {
      for (;;) {
        try {
          return await work();
        } catch (error) {
          if (!['ENOSPC', 'EDQUOT', 'SQLITE_FULL'].includes(codeOf(error) ?? '')) throw error;
          if (!isWaiting && this.#waiting++ === 0) this.#report(error as Error);
          isWaiting = true;
          await setTimeout(RETRY_MS, null, { signal });
        }
      }
    } finally {
      if (isWaiting && --this.#waiting === 0) this.#report(null);
    }
  }

  #report(error: Error | null): void {
    this.trouble = error;
    this.#onTrouble(error);
  }
}

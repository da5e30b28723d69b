import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TrackerError } from './error.ts';
import { scopeOf } from './scope.ts';
import type { TrackerSettings } from './settings.ts';

const addressOf = (settings: TrackerSettings): string => scopeOf(settings).replace(/^github:/, '');

/**
 * Ties a daemon's state to one GitHub repository. Ids there are bare numbers, so another repository's #12 would take
 * over this one's claim, ledger and queued writes. Without a state directory, the tie lasts as long as the process.
 */
export class Tie {
  readonly #file: string | undefined;
  #address = '';

  constructor(stateDir: string | undefined) {
    this.#file = stateDir && join(stateDir, 'repository');
  }

  /** Called once an issue has been read, so that a misspelled repository can still be corrected. */
  make(settings: TrackerSettings): void {
    if (this.#address === addressOf(settings)) return;
    this.assertAllows(settings);
    if (this.#file) writeFileSync(this.#file, `${addressOf(settings)}\n`);
    this.#address = addressOf(settings);
  }

  assertAllows(settings: TrackerSettings): void {
    if (settings.kind !== 'github' || this.#address === addressOf(settings)) return;
    const tied = this.#tiedTo();
    if (!tied || tied === addressOf(settings)) return;
    throw new TrackerError(
      'invalid_tracker_config',
      `tracker.repository is ${settings.repository}, but the daemon's state is of the issues of ${tied}. ` +
        'Change it back, or start a daemon with another --state-dir. ' +
        `If the repository was only renamed, ${this.#file ? `delete ${this.#file}` : 'restart the daemon'}.`,
    );
  }

  #tiedTo(): string {
    if (!this.#file) return this.#address;
    return existsSync(this.#file) ? readFileSync(this.#file, 'utf8').trim() : '';
  }
}

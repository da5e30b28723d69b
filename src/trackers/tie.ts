import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TrackerError } from './error.ts';

/** The repository within which a tracker's ids are unique. */
export interface Numbering {
  /** As the settings spell it. */
  repository: string;
  address: string;
}

/**
 * Ties a daemon's state to one repository, where ids are bare numbers and another repository's #12 would take
 * over this one's claim, ledger and queued writes. Without a state directory, the tie lasts as long as the process.
 */
export class Tie {
  readonly #file: string | undefined;
  #address = '';

  constructor(stateDir: string | undefined) {
    this.#file = stateDir && join(stateDir, 'repository');
  }

  /** Called once an issue has been read, so that a misspelled repository can still be corrected. */
  make(numbering: Numbering): void {
    if (this.#address === numbering.address) return;
    this.assertAllows(numbering);
    if (this.#file) writeFileSync(this.#file, `${numbering.address}\n`);
    this.#address = numbering.address;
  }

  assertAllows(numbering: Numbering): void {
    if (this.#address === numbering.address) return;
    const tied = this.#tiedTo();
    if (!tied || tied === numbering.address) return;
    throw new TrackerError(
      'invalid_tracker_config',
      `tracker.repository is ${numbering.repository}, but the daemon's state is of the issues of ${tied}. ` +
        'Change it back, or start a daemon with another --state-dir. ' +
        `If the repository was only renamed, ${this.#file ? `delete ${this.#file}` : 'restart the daemon'}.`,
    );
  }

  #tiedTo(): string {
    if (!this.#file) return this.#address;
    return existsSync(this.#file) ? readFileSync(this.#file, 'utf8').trim() : '';
  }
}

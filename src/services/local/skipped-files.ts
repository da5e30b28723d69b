import { type Dirent, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Unreadable } from '../../../machines/domain/issue.ts';
import { placeOf } from '../../settings/errors.ts';

const NEAR_MISS = /(?:\.md)?\.(?:markdown|mdown|mkd|mdx|txt)$|\.md\s+$/i;
const SET_ASIDE = /^(?:[._]|comments$|(?:readme|license)(?:\.|$))/i;
const CURE = 'If it holds no issue, begin its name with "_".';

/** What is in the issue folder, looks as if it holds issues, and is not read. */
export class SkippedFiles {
  readonly #folder: string;
  readonly #subfolders = new Map<string, { changedAt: number; holdsIssues: boolean }>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  async among(entries: readonly Dirent[]): Promise<Unreadable[]> {
    const skipped: Unreadable[] = [];
    for (const entry of entries) {
      const { name } = entry;
      if (name.endsWith('.md') || SET_ASIDE.test(name)) continue;
      const advice = await this.#adviceFor(entry);
      // No issue's id has a slash, so this is never taken for one.
      const id = `./${name}`;
      const problem = `${placeOf(join(this.#folder, name))} is skipped. ${advice} ${CURE}`;
      if (advice) skipped.push({ id, identifier: name, problem });
    }
    return skipped;
  }

  async #adviceFor(entry: Dirent): Promise<string | null> {
    const { name } = entry;
    if (!entry.isDirectory()) return NEAR_MISS.test(name) ? `Rename it to ${name.replace(NEAR_MISS, '.md')}.` : null;
    const holdsIssues = await this.#holdsIssues(name).catch(() => false);
    return holdsIssues ? `Subfolders are not read, so move its issues up into ${placeOf(this.#folder)}.` : null;
  }

  async #holdsIssues(name: string): Promise<boolean> {
    const path = join(this.#folder, name);
    const changedAt = statSync(path).ctimeMs;
    const known = this.#subfolders.get(name);
    if (known?.changedAt === changedAt) return known.holdsIssues;
    const names = await readdir(path, { recursive: true });
    const holdsIssues = names.some((inner) => /\.(?:md|markdown)$/i.test(inner) && !SET_ASIDE.test(inner));
    this.#subfolders.set(name, { changedAt, holdsIssues });
    return holdsIssues;
  }
}

import { isDeepStrictEqual } from 'node:util';
import type { Unreadable } from '../../../../machines/domain/issue.ts';
import { usable } from '../../../trackers/fields.ts';
import { isSweepDue } from '../../../trackers/sweep.ts';
import { type IssueRecord, outline, recordOf } from './record.ts';
import type { Repository } from './repository.ts';

export type Copy = IssueRecord | Unreadable;

interface Listener {
  changed(id: string): void;
  sweeping(): void;
}

const timeOf = (copy: Copy): string => ('updated_at' in copy && copy.updated_at) || '';
const isClosed = (copy: Copy): boolean => 'state' in copy && copy.state === 'closed';

/** A copy of the open issues, kept up by asking for the most recently updated. */
export class Mirror {
  readonly #repository: Repository;
  readonly #listener: Listener;
  readonly #copies = new Map<string, Copy>();
  #sweptAt: number | null = null;
  /** The newest timestamp that the last poll saw. Null before the first. */
  #newest: string | null = null;

  constructor(repository: Repository, listener: Listener) {
    this.#repository = repository;
    this.#listener = listener;
  }

  /** It may also hold issues that were closed lately. */
  async refresh(): Promise<Copy[]> {
    const mustSweep = isSweepDue(this.#sweptAt, this.#copies.size);
    if (mustSweep) await this.#repository.refresh();
    await this.#catchUp();
    if (mustSweep) await this.#sweep();
    return [...this.#copies.values()];
  }

  /** Asks GitHub, and takes in the answer. */
  async lookUp(id: string): Promise<Copy | null> {
    this.#put(id, await this.#repository.issue(id));
    return this.#copies.get(id) ?? null;
  }

  /** The address has no `since`, so that it stays the same and a quiet repository answers 304. */
  async #catchUp(): Promise<void> {
    const { api, path } = this.#repository;
    let newest = this.#newest ?? '';
    for await (const items of api.pages(`${path}/issues`, { state: 'all', sort: 'updated', direction: 'desc' })) {
      await this.#take(items);
      const times = usable(outline, items).flatMap(({ updated_at: time }) => time ?? []);
      for (const time of times) if (time > newest) newest = time;
      const seen = this.#newest ?? newest;
      if (times.some((time) => time < seen)) break;
    }
    this.#newest = newest;
  }

  async #sweep(): Promise<void> {
    const { api, path } = this.#repository;
    this.#listener.sweeping();
    const listed = await this.#take(
      await api.all(`${path}/issues`, { state: 'open', sort: 'created', direction: 'asc' }),
    );
    for (const [id, copy] of [...this.#copies]) {
      if (isClosed(copy)) this.#put(id, null);
      // Pages shift when an issue is closed between two of them, so absence proves nothing.
      else if (!listed.has(id)) await this.lookUp(id);
    }
    this.#sweptAt = Date.now();
  }

  /** A list can lag behind a lookup. Timestamps are in whole seconds, so a tie is settled by asking. */
  async #take(items: unknown[]): Promise<Set<string>> {
    const copies = items.flatMap((item) => recordOf(item) ?? []);
    for (const copy of copies) {
      const known = this.#copies.get(copy.id);
      if (!known || timeOf(copy) === '' || timeOf(copy) > timeOf(known)) this.#put(copy.id, copy);
      else if (timeOf(copy) === timeOf(known) && !isDeepStrictEqual(copy, known)) await this.lookUp(copy.id);
    }
    return new Set(copies.map(({ id }) => id));
  }

  #put(id: string, copy: Copy | null): void {
    if (isDeepStrictEqual(this.#copies.get(id) ?? null, copy)) return;
    if (copy) this.#copies.set(id, copy);
    else this.#copies.delete(id);
    this.#listener.changed(id);
  }
}

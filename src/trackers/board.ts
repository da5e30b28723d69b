import { type Issue, isAmong, type Sighting, summaryOf, type Unreadable } from '../../machines/domain/issue.ts';
import type { Write } from '../../machines/domain/write.ts';
import { byDispatchOrder } from '../../machines/rules/order.ts';
import type { Listing, Tracker } from './tracker.ts';

export interface Card {
  /** Null for an issue that is gone. */
  record: Issue | Unreadable | null;
  /** When it was first seen in its present state. */
  seenAt: number;
  /** The number of the read that it came from. Reads are numbered as they begin. */
  read: number;
}

export const issueOn = (card: Card | undefined): Issue | undefined =>
  card?.record && 'state' in card.record ? card.record : undefined;

function sightingOf(card: Card | undefined): Sighting {
  if (!card?.record) return { kind: 'gone' };
  return 'problem' in card.record
    ? { kind: 'unreadable', problem: card.record.problem }
    : { kind: 'found', issue: summaryOf(card.record) };
}

/**
 * The latest that is known of the tracker. Every read goes through here, so that a slow poll cannot
 * bring back a state that a later lookup has already seen change.
 */
export class Board {
  readonly #tracker: () => Promise<Tracker>;
  readonly #activeStates: () => readonly string[];
  readonly #onUnreadable: (record: Unreadable) => void;
  readonly #cards = new Map<string, Card>();
  #reads = 0;
  #lastPoll = 0;
  #candidates: Issue[] | null = null;

  constructor(
    tracker: () => Promise<Tracker>,
    activeStates: () => readonly string[],
    onUnreadable: (record: Unreadable) => void,
  ) {
    this.#tracker = tracker;
    this.#activeStates = activeStates;
    this.#onUnreadable = onUnreadable;
  }

  get cards(): ReadonlyMap<string, Card> {
    return this.#cards;
  }

  candidates(): readonly Issue[] {
    this.#candidates ??= [...this.#cards.values()]
      .flatMap((card) => (card.read >= this.#lastPoll && issueOn(card)) || [])
      .filter((issue) => isAmong(issue.state, this.#activeStates()))
      .sort(byDispatchOrder);
    return this.#candidates;
  }

  async poll(): Promise<void> {
    const read = ++this.#reads;
    this.#take(await (await this.#tracker()).byStates(this.#activeStates()), read);
    for (const [id, card] of this.#cards) if (card.read < read) this.#cards.delete(id);
    this.#lastPoll = read;
    this.#candidates = null;
  }

  async look(ids: string[]): Promise<Map<string, Sighting>> {
    if (ids.length === 0) return new Map();
    const read = ++this.#reads;
    this.#take(await (await this.#tracker()).byIds(ids), read);
    for (const id of ids) if ((this.#cards.get(id)?.read ?? 0) < read) this.#put(id, null, read);
    return new Map(ids.map((id) => [id, sightingOf(this.#cards.get(id))]));
  }

  /** The whole issue, description included. */
  async issue(id: string): Promise<Issue> {
    const issue = issueOn(this.#cards.get(id)) ?? (await (await this.#tracker()).byIds([id])).issues[0];
    if (!issue) throw new Error('The issue can no longer be read from the tracker.');
    return issue;
  }

  /** It reads before it writes, so it is safe to repeat, and never undoes a move that a person made. */
  async apply({ issue: { id }, change }: Write): Promise<{ applied: boolean }> {
    const tracker = await this.#tracker();
    const { issues, unreadable } = await tracker.byIds([id]);
    if (unreadable[0]) throw new Error(unreadable[0].problem);
    const [issue] = issues;
    if (issue && isAmong(issue.state, [change.to])) return { applied: true };
    if (!issue || !isAmong(issue.state, change.from)) return { applied: false };
    await tracker.setState(issue, change.to);
    return { applied: true };
  }

  #take({ issues, unreadable }: Listing, read: number): void {
    for (const record of [...issues, ...unreadable]) this.#put(record.id, record, read);
  }

  #put(id: string, record: Card['record'], read: number): void {
    const known = this.#cards.get(id);
    if (known && known.read > read) return;
    const standing = (other: Card['record'] | undefined): string | undefined =>
      other ? ('state' in other ? other.state : other.problem) : undefined;
    const isUnchanged = known !== undefined && standing(known.record) === standing(record);
    if (record && 'problem' in record && !isUnchanged) this.#onUnreadable(record);
    this.#cards.set(id, { record, read, seenAt: isUnchanged ? known.seenAt : Date.now() });
    if (known?.record !== record) this.#candidates = null;
  }
}

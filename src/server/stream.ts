import type { z } from 'zod';
import type { AgentRun } from '../../machines/domain/agent.ts';
import { isAmong } from '../../machines/domain/issue.ts';
import { NO_USAGE } from '../../machines/domain/usage.ts';
import type { Decoded } from '../agents/decode.ts';
import type { Daemon } from '../runtime/daemon.ts';
import type { JournalEntry } from '../store/journal.ts';
import type { Frame } from './contract/frames.ts';
import type { Peer } from './peer.ts';
import type { StreamQuery } from './routes/actors.ts';
import { transitionView } from './views/actors.ts';
import { tokensView } from './views/standing.ts';
import { stateView } from './views/state.ts';

type Query = z.output<typeof StreamQuery>;

const PAGE = 500;

const concerns = ({ issue: wanted }: Query, issue: string | null): boolean =>
  wanted === undefined || isAmong(issue, [wanted]);

/** Sends each client the journal: from the database until it has caught up, and from then on as it is committed. */
export class Stream {
  readonly #daemon: Daemon;
  readonly #serialize: (frame: Frame) => string;
  readonly #caughtUp = new Map<Peer, Query>();

  constructor(daemon: Daemon, serialize: (frame: Frame) => string) {
    this.#daemon = daemon;
    this.#serialize = serialize;
    daemon.services.store.on('transition', this.#onTransition);
    daemon.services.activity.on('output', this.#onOutput);
  }

  async add(peer: Peer, query: Query): Promise<void> {
    const { journal } = this.#daemon.services.store;
    let seq = query.since;
    const heartbeat = (): string => {
      const upTo = this.#caughtUp.has(peer) ? journal.lastSeq : (seq ?? 0);
      return this.#serialize({ type: 'heartbeat', seq: upTo, at: new Date().toISOString() });
    };
    peer.onHeartbeat(() => peer.send(heartbeat()));
    peer.onClose(() => this.#caughtUp.delete(peer));

    // A replay goes at the client's pace, a page at a time, so its length costs no memory.
    while (peer.isOpen) {
      if (seq === undefined || !journal.hasAllAfter(seq)) {
        seq = journal.lastSeq;
        await peer.sendAll([this.#serialize({ type: 'snapshot', seq, state: stateView(this.#daemon) })]);
        continue;
      }
      const page = journal.after(seq, PAGE);
      const frames = page.filter(({ issue }) => concerns(query, issue)).map((entry) => this.#frameOf(entry));
      seq = page.at(-1)?.seq ?? seq;
      if (page.length === PAGE) {
        await peer.sendAll(frames);
        continue;
      }
      // Nothing is awaited between the last read and joining the others, so no commit can fall in between.
      for (const frame of frames) peer.send(frame);
      this.#caughtUp.set(peer, query);
      return;
    }
  }

  close(): void {
    this.#daemon.services.store.off('transition', this.#onTransition);
    this.#daemon.services.activity.off('output', this.#onOutput);
  }

  #frameOf(entry: JournalEntry): string {
    return this.#serialize({ type: 'transition', ...transitionView(entry) });
  }

  #onTransition = (entry: JournalEntry): void => {
    let frame: string | undefined;
    for (const [peer, query] of this.#caughtUp) {
      if (!concerns(query, entry.issue)) continue;
      frame ??= this.#frameOf(entry);
      peer.send(frame);
    }
  };

  #onOutput = ({ issue, attemptId }: AgentRun, { entries, cursor }: Decoded): void => {
    const { activity, store } = this.#daemon.services;
    // A draft is replaced by the next one, so a client that is behind can go without.
    const peers = [...this.#caughtUp].filter(
      ([peer, query]) => query.activity && concerns(query, issue.identifier) && (entries.length > 0 || !peer.isBehind),
    );
    if (peers.length === 0) return;
    const usage = store.history.attemptsOf(issue.id, 1)[0]?.usage ?? NO_USAGE;
    const frame = this.#serialize({
      type: 'activity',
      issue: issue.identifier,
      attempt_id: attemptId,
      entries,
      next: cursor.transcriptBytes,
      draft: activity.draftOf(attemptId),
      tokens: tokensView(usage),
      cost_usd: usage.costUsd,
    });
    for (const [peer] of peers) peer.send(frame);
  };
}

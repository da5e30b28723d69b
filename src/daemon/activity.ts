import { EventEmitter } from 'node:events';
import type { AgentRun } from '../../machines/domain/agent.ts';
import type { Decoded } from '../agents/decode.ts';
import { clip } from '../text/redact.ts';

const MAX_MESSAGE_CHARS = 200;

export interface Doing {
  lastEvent: string | null;
  lastEventAt: number | null;
  lastMessage: string;
  /** Set if the protocol names its turns. */
  turnId: string | null;
  /** The end of the message that is being streamed, fit to be shown. */
  draft: string;
  /** When it last spoke or was spoken to, on the monotonic clock. */
  heardAt: number;
  /** The reads and writes that are under way. An agent is not silent while the daemon is behind. */
  pending: number;
}

/** What each running agent is doing right now. None of it is stored. */
export class Activity extends EventEmitter<{ output: [run: AgentRun, decoded: Decoded] }> {
  /** The latest that any agent reported. */
  rateLimits: Record<string, unknown> | null = null;
  readonly #byAttempt = new Map<string, Doing>();

  of(attemptId: string): Doing | undefined {
    return this.#byAttempt.get(attemptId);
  }

  track({ attemptId }: AgentRun, until: AbortSignal): Doing {
    const doing: Doing = {
      lastEvent: null,
      lastEventAt: null,
      lastMessage: '',
      turnId: null,
      draft: '',
      heardAt: performance.now(),
      pending: 0,
    };
    this.#byAttempt.set(attemptId, doing);
    until.addEventListener(
      'abort',
      () => this.#byAttempt.get(attemptId) === doing && this.#byAttempt.delete(attemptId),
    );
    return doing;
  }

  note(run: AgentRun, decoded: Decoded): void {
    const doing = this.of(run.attemptId);
    if (decoded.rateLimits) this.rateLimits = { ...decoded.rateLimits };
    if (!doing || decoded.lastEvent === null) return;
    doing.turnId = decoded.turnId;
    doing.draft = decoded.draft;
    const said =
      decoded.draft ||
      decoded.entries.findLast(({ kind }) => kind === 'text' || kind === 'tool_call' || kind === 'error')?.text;
    doing.lastEvent = decoded.lastEvent;
    doing.lastEventAt = Date.now();
    doing.lastMessage = said ? clip(said, MAX_MESSAGE_CHARS) : doing.lastMessage;
    doing.heardAt = performance.now();
    this.emit('output', run, decoded);
  }

  quietMs(attemptId: string): number {
    const doing = this.of(attemptId);
    return !doing || doing.pending > 0 ? 0 : performance.now() - doing.heardAt;
  }
}

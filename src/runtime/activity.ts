import { EventEmitter } from 'node:events';
import type { AgentRun } from '../../machines/domain/agent.ts';
import type { Decoded } from '../agents/decode.ts';
import { clip, redact } from '../text/redact.ts';

const MAX_MESSAGE_CHARS = 200;

export interface Doing {
  lastEvent: string | null;
  lastEventAt: number | null;
  lastMessage: string;
  /** Set if the protocol names its turns. */
  turnId: string | null;
  /** The end of the message that is being streamed. */
  draft: string;
  /** When it last spoke or was spoken to, on the monotonic clock. */
  heardAt: number;
  /** The reads and writes that are under way. An agent is not silent while the daemon is behind. */
  pending: number;
}

/** A draft grows a few characters at a time, so one that ends in the start of a secret is shown without that end. */
function withoutSecrets(draft: string, secrets: readonly string[]): string {
  const clean = redact(draft, secrets);
  const overlaps = secrets.map((secret) => {
    let length = Math.min(secret.length - 1, clean.length);
    while (length > 0 && !clean.endsWith(secret.slice(0, length))) length -= 1;
    return length;
  });
  return clean.slice(0, clean.length - Math.max(0, ...overlaps));
}

/** What each running agent is doing right now. None of it is stored. */
export class Activity extends EventEmitter<{ output: [run: AgentRun, decoded: Decoded] }> {
  /** The latest that any agent reported. */
  rateLimits: Record<string, unknown> | null = null;
  readonly #byAttempt = new Map<string, Doing>();
  readonly #secrets: () => readonly string[];

  constructor(secrets: () => readonly string[] = () => []) {
    super();
    this.#secrets = secrets;
  }

  /** The end of the message that an attempt's agent is writing, fit to be shown. */
  draftOf(attemptId: string): string {
    return withoutSecrets(this.of(attemptId)?.draft ?? '', this.#secrets());
  }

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
      this.draftOf(run.attemptId) ||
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

/** Failures that no retry can cure, and that would meet every issue on the same agent. */
export type FatalKind = 'credentials' | 'unknown_model' | 'missing_program';

export type Failure =
  | { kind: FatalKind; message: string }
  | { kind: 'provider_limit'; message: string; retryAfterMs: number | null }
  | { kind: 'timeout' | 'stall' | 'hook' | 'workspace' | 'prompt' | 'agent'; message: string };

export const isFatal = (failure: Failure): failure is Failure & { kind: FatalKind } =>
  failure.kind === 'credentials' || failure.kind === 'unknown_model' || failure.kind === 'missing_program';

/** Whether the agent or its provider is to blame. Such a failure uses up none of the retries. */
export const isAgentWide = (failure: Failure): boolean => isFatal(failure) || failure.kind === 'provider_limit';

/** The tracker's rate limit kept a prompt from being written. The issue cannot be confirmed either until it ends. */
export class TrackerHold extends Error {}

const MAX_MESSAGE_CHARS = 2000;

export function messageOf(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).slice(0, MAX_MESSAGE_CHARS);
}

/** What a failed invocation threw, as the params of an action. */
export const errorOf = ({ event }: { event: { error: unknown } }): unknown => event.error;

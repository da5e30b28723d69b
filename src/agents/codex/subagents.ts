import { short } from '../records.ts';
import type { CodexMessage } from './messages.ts';

// Codex completes a turn while its sub-agents work on, and does not wake the agent when they have finished.

export interface Subagents {
  threads: [thread: string, isWorking: boolean][];
  /** One has finished since the agent's last tool call, so the agent has not read its report. */
  hasNews: boolean;
  /** Set from the end of a reply that left some unread, until the next reply begins. */
  wait: 'waiting' | 'waking' | null;
}

const MAX_THREADS = 100;

export const noSubagents = (): Subagents => ({ threads: [], hasNews: false, wait: null });

export const WAKE =
  'The sub-agents that you started have finished. Read their results, finish your work, and give your final reply.';

export const areWorking = ({ threads }: Subagents): boolean => threads.some(([, isWorking]) => isWorking);

function mark(thread: string, isWorking: boolean, subagents: Subagents): void {
  const others = subagents.threads.filter(([id]) => id !== thread);
  // Those that have finished are the first to be forgotten.
  others.sort(([, a], [, b]) => Number(a) - Number(b));
  subagents.threads = [...others.slice(-MAX_THREADS), [thread, isWorking]];
}

/** Takes any thread's notification. A sub-agent's turn may start some time after the call that made it has returned. */
export function noteSubagents({ method, params = {} }: CodexMessage, ours: string | null, subagents: Subagents): void {
  const { item, status } = params;
  if (method === 'item/completed' && item?.status === 'completed') {
    for (const thread of (item.receiverThreadIds ?? []).slice(0, MAX_THREADS).map(short)) {
      if (item.tool === 'closeAgent') mark(thread, false, subagents);
      if (item.tool === 'spawnAgent' && !subagents.threads.some(([id]) => id === thread)) mark(thread, true, subagents);
    }
  }
  const thread = short(params.threadId);
  if (!params.threadId || thread === ours) return;
  if (method === 'turn/started') mark(thread, true, subagents);
  const isGone = method === 'thread/closed' || status?.type === 'notLoaded' || status?.type === 'systemError';
  if (method !== 'turn/completed' && !isGone) return;
  subagents.hasNews ||= subagents.threads.some(([id, isWorking]) => id === thread && isWorking);
  mark(thread, false, subagents);
}

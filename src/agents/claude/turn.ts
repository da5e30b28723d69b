import type { TurnResult } from '../../../machines/domain/agent.ts';
import type { Assignment, Sink } from '../protocol.ts';
import { type Background, hasAgents, isUnfinished, noBackground, RELEASE, remind } from './background.ts';
import { userMessage } from './control.ts';

// When a turn ends. It may span several of Claude Code's replies, each with a `result` of its own.

export interface Turn {
  /** Who began what Claude Code is working on. A message that came too late to steer begins a turn that is not ours. */
  begunBy: 'prompt' | 'steer' | null;
  /** The tools that are running, by the id of the call. */
  calls: [id: string, tool: string][];
  background: Background;
  /** Whether this Claude Code says when it has nothing more queued. Of one that does not, a result is all we get. */
  tellsIdle: boolean;
  /** A reply has ended well, and neither has the next begun nor the turn ended. */
  isBetweenReplies: boolean;
  /** An abort has cut background work short, so a reply that ends well is not the whole of the work. */
  isCutShort: boolean;
  /** The line with which the daemon is to end the wait, should it last too long. */
  wakeLine: string | null;
}

interface Scope {
  state: Turn;
  assignment: Assignment;
  sink: Sink;
}

export const noTurn = (): Turn => ({
  begunBy: null,
  calls: [],
  background: noBackground(),
  tellsIdle: false,
  isBetweenReplies: false,
  isCutShort: false,
  wakeLine: null,
});

function end(result: TurnResult | null, { state, sink }: Scope): void {
  if (result) sink.emit({ type: 'turn.ended', result });
  Object.assign(state, { begunBy: null, calls: [], isBetweenReplies: false, isCutShort: false });
}

function endUnlessWaiting(scope: Scope): void {
  const { state, assignment, sink } = scope;
  const { background } = state;
  if (!isUnfinished(background)) end({ status: 'completed' }, scope);
  const reminder = remind(background);
  if (reminder)
    sink.emit({ type: 'reply', line: userMessage(`reminder:${background.messages}`, reminder, assignment) });
}

export function onReplyBegun({ state }: Scope): void {
  state.isBetweenReplies = false;
  state.background.hasNews = false;
}

/** `isUnprompted` is for a reply that Claude Code began by itself, which between two turns belongs to neither. */
export function onReplyEnded(result: TurnResult, isUnprompted: boolean, scope: Scope): void {
  const { state, sink } = scope;
  if (state.begunBy === 'steer' || (state.begunBy === null && isUnprompted)) end(null, scope);
  else if (result.status !== 'completed') end(result, scope);
  else if (state.isCutShort) end({ status: 'aborted' }, scope);
  else {
    Object.assign(state, { begunBy: 'prompt', isBetweenReplies: true });
    // News that is queued by now keeps Claude Code from saying that it is idle.
    if (state.tellsIdle) state.background.hasNews = false;
    if (isUnfinished(state.background))
      sink.emit({ type: 'notice', level: 'info', message: 'waiting for work in the background' });
    if (!state.tellsIdle) endUnlessWaiting(scope);
  }
}

export function onSessionState(name: string | undefined, scope: Scope): void {
  scope.state.tellsIdle = true;
  if (name === 'idle' && scope.state.isBetweenReplies) endUnlessWaiting(scope);
}

/** Between replies, an interrupt stops the sub-agents and brings no result. */
export function onInterrupted(scope: Scope): void {
  const { state } = scope;
  if (!isUnfinished(state.background)) return;
  if (state.isBetweenReplies) end({ status: 'aborted' }, scope);
  else state.isCutShort = true;
}

/** A wait is timed as a tool call is. Where no sub-agent is at work, it ends with a word to the agent and not a stall. */
export function showWait({ state, assignment, sink }: Scope): void {
  const { background } = state;
  const isWaiting = state.isBetweenReplies && isUnfinished(background);
  sink.toolsRunning = state.calls.length + Number(isWaiting);
  const mayWake = isWaiting && !hasAgents(background);
  const wakeLine = mayWake ? userMessage(`release:${background.messages}`, RELEASE, assignment) : null;
  if (wakeLine !== state.wakeLine) sink.emit({ type: 'turn.waiting', wakeLine });
  state.wakeLine = wakeLine;
}

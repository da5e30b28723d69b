import { classify } from '../../../machines/agent/failures.ts';
import type { TurnResult } from '../../../machines/domain/agent.ts';
import { NO_USAGE } from '../../../machines/domain/usage.ts';
import { digestOf } from '../program.ts';
import { type Assignment, type Codec, fromOperator, type Sink } from '../protocol.ts';
import { amount, parseObject, short, textOf, unescaped } from '../records.ts';
import { answerControl, controlRequest, MCP_SERVER, sessionIdOf, toolAnswer } from './control.ts';
import type { ClaudeProfile } from './description.ts';
import { type Block, type ClaudeRecord, type ControlResponse, totalOf, usageOf } from './messages.ts';
import { type Meter, meterReply, meterTotals, startMeter } from './meter.ts';

interface State {
  meter: Meter;
  /** Who began what Claude Code is working on. A message that came too late to steer begins a turn that is not ours. */
  begunBy: 'prompt' | 'steer' | null;
  /** The tools that are running, by the id of the call. */
  calls: [id: string, tool: string][];
  /** Replies left until the cost is asked for again. */
  repliesToCost: number;
  resetsAt: number | null;
}

interface Scope {
  state: State;
  assignment: Assignment<ClaudeProfile>;
  sink: Sink;
}

const MAX_CALLS = 100;
/** With a subscription, asking for the usage is also a request to Anthropic. */
const SUBSCRIBERS_REPLIES_TO_COST = 20;

const DELTA = '{"type":"stream_event","event":{"type":"content_block_delta"';
const TEXT_DELTA = /"delta":\{"type":"text_delta","text":"([^"\\]*(?:\\.[^"\\]*){0,2000})"/;

const askUsage = (id: string): string => controlRequest(id, { subtype: 'get_usage', skip_behaviors: true });

/** Claude Code echoes a message's id, and drops a message whose id its session has seen, in an earlier attempt too. */
const userMessage = (id: string, content: string, assignment: Assignment): string =>
  JSON.stringify({
    type: 'user',
    uuid: `${digestOf(assignment).slice(0, 12)}:${id}`,
    message: { role: 'user', content },
  });

function openSession({ assignment, sink }: Scope): void {
  const id = sessionIdOf(assignment);
  const ref = assignment.resume ?? `${assignment.sessionsDir}/${id}`;
  sink.emit({ type: 'session.opened', session: { id, ref, model: assignment.profile.model ?? null } });
}

function onControlResponse({ request_id: id, subtype, error, response }: ControlResponse, scope: Scope): void {
  const { state, assignment, sink } = scope;
  if (response?.session) {
    meterTotals(totalOf(response.session.model_usage, response.session.total_cost_usd), state.meter, sink);
    state.repliesToCost = response.rate_limits_available ? SUBSCRIBERS_REPLIES_TO_COST : 1;
  }
  if (id === 'baseline') openSession(scope);
  if (id === 'report') sink.emit({ type: 'reported' });
  if (id !== 'initialize') return;
  if (subtype === 'error')
    sink.emit({ type: 'session.refused', failure: classify(`Claude Code refused to start: ${error}`) });
  else if (assignment.resume) sink.emit({ type: 'reply', line: askUsage('baseline') });
  else {
    state.meter.baseline = NO_USAGE;
    openSession(scope);
  }
}

function onStreamEvent({ event = {}, parent_tool_use_id }: ClaudeRecord, { state, sink }: Scope): void {
  if (parent_tool_use_id) return;
  if (event.type === 'message_start') meterReply(usageOf(event.message?.usage), true, state.meter, sink);
  if (event.type === 'message_delta') meterReply(usageOf(event.usage), false, state.meter, sink);
  // A turn may last an hour, and a budget in dollars cannot wait for its end.
  if (event.type === 'message_stop' && --state.repliesToCost === 0)
    sink.emit({ type: 'reply', line: askUsage('cost') });
}

function onBlock(block: Block, { state, sink }: Scope): void {
  const id = short(block.id ?? block.tool_use_id);
  if (block.type === 'tool_use') {
    const tool = short(block.name).replace(`mcp__${MCP_SERVER}__`, '');
    state.calls = [...state.calls.slice(-MAX_CALLS), [id, tool]];
    sink.count('tools', tool);
    sink.record({ kind: 'tool_call', id, tool, text: JSON.stringify(block.input ?? {}) });
  } else if (block.type === 'tool_result') {
    const tool = state.calls.find(([call]) => call === id)?.[1] ?? 'tool';
    state.calls = state.calls.filter(([call]) => call !== id);
    sink.record({ kind: 'tool_result', id, tool, text: textOf(block.content), failed: block.is_error === true });
  }
  sink.toolsRunning = state.calls.length;
}

function onMessage(record: ClaudeRecord, scope: Scope): void {
  const { state, sink } = scope;
  const content = record.message?.content;
  const text = textOf(content);
  const [, kind, id = ''] = (record.isReplay && /^\w+:(prompt|steer):(.*)$/.exec(record.uuid ?? '')) || [];
  if (kind) sink.record({ kind: 'prompt', text });
  if (kind === 'prompt') state.begunBy = 'prompt';
  if (kind === 'steer') {
    state.begunBy ??= 'steer';
    if (state.begunBy === 'prompt') sink.emit({ type: 'steered', id: short(id) });
  }
  if (record.type === 'assistant' && text && !record.parent_tool_use_id)
    sink.record({ kind: record.error ? 'error' : 'text', text });
  if (Array.isArray(content)) for (const block of content) onBlock(block, scope);
}

/** A provider's error has the subtype `success` too. */
function resultOf(record: ClaudeRecord, { resetsAt }: State): TurnResult {
  if (record.terminal_reason?.startsWith('aborted')) return { status: 'aborted' };
  if (!record.is_error && record.subtype === 'success') return { status: 'completed' };
  const message = String(record.result || record.errors?.join(' ') || record.subtype).slice(0, 6000);
  const failure = { ...classify(`${record.api_error_status ?? ''} ${message}`.trim()), message };
  if (failure.kind === 'provider_limit' && resetsAt && resetsAt > Date.now())
    failure.retryAfterMs = resetsAt - Date.now();
  const isModel = record.api_error_status === 404 && /\bmodel\b/.test(message);
  return { status: 'failed', failure: isModel ? { kind: 'unknown_model', message } : failure };
}

function onResult(record: ClaudeRecord, { state, sink }: Scope): void {
  meterTotals(totalOf(record.modelUsage, record.total_cost_usd), state.meter, sink);
  for (const { tool_name, tool_input } of record.permission_denials?.slice(0, 20) ?? []) {
    const message = `Claude Code was denied ${tool_name} (see allowed_tools): ${JSON.stringify(tool_input)}`;
    if (tool_name !== 'AskUserQuestion') sink.emit({ type: 'notice', level: 'warn', message });
  }
  if (state.begunBy !== 'steer') sink.emit({ type: 'turn.ended', result: resultOf(record, state) });
  Object.assign(state, { begunBy: null, calls: [] });
  sink.toolsRunning = 0;
}

function onRecord(record: ClaudeRecord, scope: Scope): void {
  const { state, assignment, sink } = scope;
  switch (record.type) {
    case 'control_request':
      answerControl(record, assignment, sink);
      break;
    case 'control_response':
      onControlResponse(record.response ?? {}, scope);
      break;
    case 'stream_event':
      onStreamEvent(record, scope);
      break;
    case 'assistant':
    case 'user':
      onMessage(record, scope);
      break;
    case 'result':
      onResult(record, scope);
      break;
    case 'rate_limit_event': {
      const { rate_limit_info: limits = {} } = record;
      state.resetsAt = limits.status === 'rejected' ? amount(limits.resetsAt) * 1000 : null;
      sink.limit(limits);
      break;
    }
    case 'system':
      if (record.subtype === 'compact_boundary')
        sink.emit({ type: 'notice', level: 'info', message: 'compacted the conversation' });
      break;
  }
}

export const codec: Codec<ClaudeProfile, State> = {
  initial: () => ({ meter: startMeter(), begunBy: null, calls: [], repliesToCost: 1, resetsAt: null }),

  encode(command, _, assignment) {
    switch (command.type) {
      case 'handshake':
        return controlRequest('initialize', {
          subtype: 'initialize',
          sdkMcpServers: assignment.tools?.length ? [MCP_SERVER] : [],
        });
      case 'prompt':
        return userMessage(`prompt:${command.turn}`, command.text, assignment);
      case 'steer':
        return userMessage(`steer:${command.message.id}`, fromOperator(command.message.text), assignment);
      case 'abort':
        return controlRequest('abort', { subtype: 'interrupt' });
      case 'report':
        return askUsage('report');
      case 'answer':
        return toolAnswer(command.handle, command.result);
    }
  },

  decode(line, state, assignment, sink) {
    const isDelta = line.startsWith(DELTA);
    const record = isDelta ? { type: 'stream_event' } : parseObject<ClaudeRecord>(line);
    if (typeof record?.type !== 'string') return false;
    sink.count('events', record.type);
    if (isDelta) sink.draft(unescaped(TEXT_DELTA.exec(line)?.[1] ?? ''));
    else onRecord(record, { state, assignment, sink });
    return true;
  },
};

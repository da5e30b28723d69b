import type { ToolResult } from '../../../machines/domain/agent.ts';
import { digestOf } from '../program.ts';
import type { Assignment, Sink } from '../protocol.ts';
import { short } from '../records.ts';
import { ask, QUESTION_PASSED_ON, takeToolCall, wordingOf } from '../tool-calls.ts';
import type { ClaudeRecord, McpMessage } from './messages.ts';

// Claude Code's control requests. An MCP server of the type `sdk` has its messages carried in them, so our tools need
// no socket. The answers are written here and not by the MCP SDK's server, whose session would not outlive the daemon.

export const MCP_SERVER = 'continuo';

const METHOD_NOT_FOUND = -32_601;

type Handle = { request: string; id: string | number };

/** Claude Code takes a session's id as a flag, if it is a UUID. */
export const sessionIdOf = (assignment: Assignment): string =>
  assignment.resume?.split('/').at(-1) ??
  digestOf(assignment).replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');

export const controlRequest = (id: string, request: object): string =>
  JSON.stringify({ type: 'control_request', request_id: id, request });

/** Claude Code echoes a message's id, and drops a message whose id its session has seen, in an earlier attempt too. */
export const userMessage = (id: string, content: string, assignment: Assignment): string =>
  JSON.stringify({
    type: 'user',
    uuid: `${digestOf(assignment).slice(0, 12)}:${id}`,
    message: { role: 'user', content },
  });

const success = (id: string, response: object): string =>
  JSON.stringify({ type: 'control_response', response: { subtype: 'success', request_id: id, response } });

const mcpResponse = ({ request, id }: Handle, body: object): string =>
  success(request, { mcp_response: { jsonrpc: '2.0', id, ...body } });

export const toolAnswer = (handle: unknown, { ok, text }: ToolResult): string =>
  mcpResponse(handle as Handle, { result: { content: [{ type: 'text', text }], isError: !ok } });

function mcpAnswer({ id, method, params }: McpMessage, { tools = [] }: Assignment): object {
  if (method === 'initialize') {
    const serverInfo = { name: MCP_SERVER, version: '1' };
    return { result: { protocolVersion: short(params?.protocolVersion), capabilities: { tools: {} }, serverInfo } };
  }
  if (method === 'tools/list') {
    // Without this, the model would not see a tool until it had searched for it.
    const _meta = { 'anthropic/alwaysLoad': true };
    return { result: { tools: tools.map(({ parameters, ...tool }) => ({ ...tool, inputSchema: parameters, _meta })) } };
  }
  const isKnown = id === undefined || method === 'ping';
  return isKnown ? { result: {} } : { error: { code: METHOD_NOT_FOUND, message: 'Method not found' } };
}

/** Claude Code waits on each of its requests, so every one is answered, if only with an error. */
export function answerControl({ request_id, request = {} }: ClaudeRecord, assignment: Assignment, sink: Sink): void {
  const id = short(request_id);
  const reply = (line: string): void => sink.emit({ type: 'reply', line });
  const { subtype, message = {} } = request;
  if (subtype === 'mcp_message') {
    const handle = { request: id, id: typeof message.id === 'string' ? short(message.id) : Number(message.id ?? 0) };
    const call = { id, name: short(message.params?.name), args: message.params?.arguments };
    if (message.method === 'tools/call') takeToolCall(call, handle, assignment, sink);
    else reply(mcpResponse(handle, mcpAnswer(message, assignment)));
    return;
  }
  sink.count('ui', short(subtype));
  if (subtype !== 'can_use_tool') {
    const error = `Continuo does not support ${short(subtype)}.`;
    reply(JSON.stringify({ type: 'control_response', response: { subtype: 'error', request_id: id, error } }));
  } else if (request.tool_name === 'AskUserQuestion') {
    reply(success(id, { behavior: 'deny', message: QUESTION_PASSED_ON }));
    ask(wordingOf(request.input?.questions), sink);
  } else reply(success(id, { behavior: 'deny', message: 'This is not allowed, and nobody is there to approve it.' }));
}

import type { ToolCall, ToolResult } from '../../machines/domain/agent.ts';
import type { Assignment, Sink } from './protocol.ts';

/** A call waits in the agent's snapshot until it is answered. */
const MAX_ARGUMENT_CHARS = 128_000;
const MAX_QUESTION_CHARS = 8000;

export const QUESTION_PASSED_ON =
  'Your question was passed on. Stop here, and do no more work: the answer will come as your next message.';

export function ask(text: string, sink: Sink): void {
  sink.emit({ type: 'question', text: sink.clean(text, MAX_QUESTION_CHARS) });
}

/** The questions of an agent's own tool for asking. Codex's and Claude Code's have this much in common. */
export function wordingOf(questions: unknown): string {
  const asked = (Array.isArray(questions) ? questions : []) as { question?: string; options?: { label?: string }[] }[];
  const paragraphs = asked.map(({ question, options }) =>
    [question, ...(options ?? []).map(({ label }) => `- ${label}`)].join('\n'),
  );
  return paragraphs.join('\n\n') || 'The agent asked for input, but did not say what for.';
}

/** Hands a call to the daemon. `handle` is whatever the protocol needs to address the answer. */
export function takeToolCall(call: ToolCall, handle: unknown, { tools = [] }: Assignment, sink: Sink): void {
  const settle = (result: ToolResult): void =>
    sink.emit({ type: 'tool.called', call: { ...call, args: null }, handle, result });

  if (call.name === 'ask_operator' && tools.some(({ name }) => name === call.name)) {
    const question = (call.args as { question?: unknown } | null)?.question;
    const isAsked = typeof question === 'string' && question.trim() !== '';
    // A call with no answer would leave a conversation that providers refuse to go on with.
    settle({ ok: isAsked, text: isAsked ? QUESTION_PASSED_ON : 'question must be a text that is not empty.' });
    if (isAsked) ask(question, sink);
    return;
  }
  const json = JSON.stringify(call.args ?? {});
  if (json.length > MAX_ARGUMENT_CHARS) {
    settle({
      ok: false,
      text: `The arguments are ${json.length} characters long. The limit is ${MAX_ARGUMENT_CHARS}.`,
    });
    return;
  }
  const args = JSON.parse(json, (_, value) => (typeof value === 'string' ? sink.clean(value, Infinity) : value));
  sink.emit({ type: 'tool.called', call: { ...call, args }, handle });
}

import { appendFileSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ExtensionAPI, ExtensionContext } from '@earendil-works/pi-coding-agent';

const MAX_TEXT_CHARS = 32_000;
const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD/i;

function withoutSecrets(text: string): string {
  const secrets = Object.entries(process.env).filter(
    ([name, value = '']) => SECRET_NAME.test(name) && value.length >= 8,
  );
  return secrets.reduce((clean, [, value = '']) => clean.replaceAll(value, '[secret]'), text);
}

/** Keeps the agent's own account of a run beside its session. The log names events, and holds none of their text. */
export default function proof(pi: ExtensionAPI): void {
  const events = new Map<string, number>();
  const tools = new Map<string, number>();
  let finalText: string | null = null;

  const folderOf = ({ sessionManager }: ExtensionContext): string | null => {
    const session = sessionManager.getSessionFile();
    const folder = session ? join(dirname(session), 'proof') : null;
    if (folder) mkdirSync(folder, { recursive: true });
    return folder;
  };

  function note(context: ExtensionContext, type: string, fields: object = {}): void {
    events.set(type, (events.get(type) ?? 0) + 1);
    const folder = folderOf(context);
    if (!folder) return;
    appendFileSync(
      join(folder, 'events.jsonl'),
      `${JSON.stringify({ at: new Date().toISOString(), type, ...fields })}\n`,
    );
    // After every event, since Pi may be killed before any last one.
    const summary = {
      final_assistant_text: finalText,
      event_counts: Object.fromEntries(events),
      tool_counts: Object.fromEntries(tools),
    };
    writeFileSync(join(folder, '.summary.tmp'), `${JSON.stringify(summary, null, 2)}\n`);
    renameSync(join(folder, '.summary.tmp'), join(folder, 'summary.json'));
  }

  pi.on('session_start', ({ type }, context) => note(context, type));
  pi.on('agent_start', ({ type }, context) => note(context, type));
  pi.on('agent_end', ({ type }, context) => note(context, type));
  pi.on('tool_execution_start', ({ type, toolName, toolCallId }, context) => {
    tools.set(toolName, (tools.get(toolName) ?? 0) + 1);
    note(context, type, { tool: toolName, id: toolCallId });
  });
  pi.on('tool_execution_end', ({ type, toolName, toolCallId, isError }, context) =>
    note(context, type, { tool: toolName, id: toolCallId, failed: isError }),
  );
  pi.on('message_end', ({ type, message }, context) => {
    if (message.role !== 'assistant') return note(context, type, { role: message.role });
    const text = message.content.map((block) => (block.type === 'text' ? block.text : '')).join('');
    if (text) finalText = withoutSecrets(text).slice(0, MAX_TEXT_CHARS);
    return note(context, type, {
      role: message.role,
      stop_reason: message.stopReason,
      tokens: message.usage.totalTokens,
    });
  });
}

import { join } from 'node:path';
import { type Assignment, FILES } from '../protocol.ts';
import type { PiProfile } from './description.ts';

// Pi handles commands concurrently, so each of a sequence is sent when the one before is answered.
// A request's id is its place in its sequence, which means the same to whichever daemon reads the answer.

type Request = { type: string } & Record<string, unknown>;

export type Sequence = 'handshake' | 'report';

export function requestsOf(sequence: Sequence, { profile, title, folder }: Assignment<PiProfile>): Request[] {
  if (sequence === 'report') {
    return [
      { type: 'get_last_assistant_text' },
      { type: 'get_session_stats' },
      { type: 'export_html', outputPath: join(folder, FILES.html) },
    ];
  }
  const { model, thinking_level: level, auto_compaction: enabled } = profile;
  return [
    { type: 'get_state' },
    { type: 'set_session_name', name: title },
    { type: 'set_auto_retry', enabled: false },
    { type: 'set_auto_compaction', enabled },
    ...(model ? [{ type: 'set_model', provider: model.provider, modelId: model.model_id }] : []),
    ...(level ? [{ type: 'set_thinking_level', level }] : []),
    { type: 'get_state' },
  ];
}

export const requestLine = (sequence: Sequence, step: number, assignment: Assignment<PiProfile>): string =>
  JSON.stringify({ id: `${sequence}-${step}`, ...requestsOf(sequence, assignment)[step] });

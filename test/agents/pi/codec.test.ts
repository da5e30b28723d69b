import { expect, test } from 'vitest';
import { codec } from '../../../src/agents/pi/codec.ts';

test('a turn goes on though 0.73 looks idle between a compaction and its retry', () => {
  const ends = [];
  const ignore = () => {};
  const emit = (event) => event.type === 'turn.ended' && ends.push(event.result.status);
  const sink = { emit, record: ignore, count: ignore, clean: (text) => text };
  const reply = (stopReason) => ({ type: 'message_end', message: { role: 'assistant', stopReason } });
  const idle = { type: 'response', id: 'settled', success: true, data: { isStreaming: false, isCompacting: false } };
  const state = codec.initial();
  const first = [{ type: 'agent_start' }, reply('error'), { type: 'agent_end' }];
  const second = [{ type: 'agent_start' }, reply('stop'), { type: 'agent_end' }];
  for (const record of [...first, { type: 'compaction_end', willRetry: true }, idle, ...second, idle])
    codec.decode(JSON.stringify(record), state, {}, sink);
  expect(ends).toEqual(['completed']);
});

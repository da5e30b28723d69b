import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { START_OF_OUTPUT } from '../../machines/domain/agent.ts';
import { decode } from '../../src/agents/decode.ts';
import { codec } from '../../src/agents/pi/codec.ts';
import { scratch } from '../support/system.ts';

function reader(secrets = []) {
  const folder = scratch({ stdout: '' });
  const file = join(folder, 'stdout');
  const assignment = { profile: { protocol: 'pi' }, title: 'T', folder, workspace: folder, resume: null };
  const seen = { events: [], entries: [], draft: '', cursor: START_OF_OUTPUT };
  let size = 0;
  const step = (cursor) =>
    decode(
      { file, cursor: structuredClone(cursor), draft: seen.draft + (seen.withheld ?? ''), assignment, secrets },
      codec,
    );
  function feed(bytes) {
    appendFileSync(file, bytes);
    size += Buffer.byteLength(bytes);
    while (seen.cursor.offset + seen.cursor.scanned < size) {
      const { cursor, draft, withheld, events, entries } = step(seen.cursor);
      Object.assign(seen, {
        withheld,
        cursor,
        draft,
        events: [...seen.events, ...events],
        entries: [...seen.entries, ...entries],
      });
    }
    return seen;
  }
  function reset() {
    writeFileSync(file, '');
    size = 0;
    Object.assign(seen, { events: [], entries: [], cursor: START_OF_OUTPUT });
  }
  return { feed, step, reset, transcript: () => readFileSync(join(folder, 'transcript.jsonl'), 'utf8') };
}

const lines = (records, end = '\n') => records.map((record) => JSON.stringify(record) + end).join('');
const said = (text, more) => ({
  type: 'message_end',
  message: {
    role: 'assistant',
    content: [{ type: 'text', text }],
    stopReason: 'stop',
    usage: { input: 2, output: 1 },
    ...more,
  },
});
const delta = (text) => ({
  type: 'message_update',
  assistantMessageEvent: { type: 'text_delta', contentIndex: 0, delta: text },
});

test('reads the same however the bytes are split, with CRLF and U+2028 too', () => {
  const texts = ['a\u2028b\u2029c', '世界 🎉', 'line\r\nbreak'];
  const { feed, reset } = reader();
  const property = fc.property(
    fc.constantFrom('\n', '\r\n'),
    fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1 }),
    (end, sizes) => {
      reset();
      const bytes = Buffer.from(
        lines([{ type: 'agent_start' }, ...texts.map((text) => said(text)), { type: 'agent_settled' }], end),
      );
      for (let at = 0, index = 0; at < bytes.length; index++) {
        const size = sizes[index % sizes.length];
        feed(bytes.subarray(at, at + size));
        at += size;
      }
      const { entries, events } = feed('');
      expect(entries.map(({ text }) => text)).toEqual(texts);
      expect(events.at(-1)).toEqual({ type: 'turn.ended', result: { status: 'completed' } });
      expect(events.reduce((sum, { usage }) => sum + (usage?.input ?? 0), 0)).toBe(6);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('reads a line of many megabytes, and keeps only the start of its text', () => {
  const { events, entries } = reader().feed(lines([said('é'.repeat(6_000_000)), said('next')]));
  expect(entries.map(({ text }) => text.length)).toEqual([32_001, 4]);
  expect(events.reduce((sum, { usage }) => sum + usage.output, 0)).toBe(2);
});

test('folds deltas into a draft, and makes no event of them', () => {
  expect(reader().feed(lines([delta('Hel'), delta('lo "you"\n')]))).toMatchObject({
    draft: 'Hello "you"\n',
    events: [],
    entries: [],
  });
});

test('decoding the same output again leaves the transcript as it was', () => {
  const { feed, step, transcript } = reader();
  feed(lines([said('one'), said('two')]));
  step(START_OF_OUTPUT);
  expect(
    transcript()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).text),
  ).toEqual(['one', 'two']);
});

test('keeps secrets out of events, the transcript and its own state', () => {
  const failed = said('key sk-0123456789', { stopReason: 'error', errorMessage: '401 bad key sk-0123456789' });
  const seen = reader(['sk-0123456789']).feed(lines([{ type: 'agent_start' }, failed, { type: 'agent_settled' }]));
  expect(seen.events.at(-1).result.failure).toEqual({ kind: 'credentials', message: '401 bad key [secret]' });
  expect(JSON.stringify(seen)).not.toContain('sk-0123456789');
});

test('survives records of any shape, and its cursor stays small', async () => {
  const types = [
    'response',
    'message_end',
    'tool_execution_start',
    'tool_execution_end',
    'extension_ui_request',
    'compaction_end',
    'agent_start',
    'agent_settled',
    '__proto__',
  ];
  const ids = ['handshake-0', 'handshake-4', 'handshake-x', 'report-0', 'report-1', 'prompt-1', 'settled'];
  const fields = [
    'message',
    'data',
    'result',
    'method',
    'toolName',
    'error',
    'args',
    'statusText',
    'title',
    'errorMessage',
  ];
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constant({ toString: 1, role: 'assistant', stopReason: { toString: 1 } }),
  );
  const record = fc.record(
    {
      type: fc.oneof(fc.constantFrom(...types), fc.string()),
      id: fc.constantFrom(...ids),
      success: fc.boolean(),
      ...Object.fromEntries(fields.map((field) => [field, value])),
    },
    { requiredKeys: ['type'] },
  );
  const { cursor } = reader().feed(lines(await fc.sample(record, { seed: 1, numRuns: 2000 })));
  expect(JSON.stringify(cursor).length).toBeLessThan(30_000);
});

test('never shows a secret that streams in pieces', () => {
  const { feed } = reader(['sk-0123456789']);
  expect(['key sk-01', '2345', '6789 ok'].map((piece) => feed(lines([delta(piece)])).draft)).toEqual([
    'key ',
    'key ',
    'key [secret] ok',
  ]);
});

test('agents that begin from one cursor each count their own events', () => {
  const folder = scratch({ stdout: lines([said('Hello')]) });
  const assignment = { profile: { protocol: 'pi' }, title: 'T', folder, workspace: folder, resume: null };
  const cursor = structuredClone(START_OF_OUTPUT);
  const counts = [1, 2].map(
    () =>
      decode({ file: join(folder, 'stdout'), cursor, draft: '', assignment, secrets: [] }, codec).cursor.tally.events,
  );
  expect(counts).toEqual([{ message_end: 1 }, { message_end: 1 }]);
});

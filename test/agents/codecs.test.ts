import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { START_OF_OUTPUT } from '../../machines/domain/agent.ts';
import { decode } from '../../src/agents/decode.ts';
import { DESCRIPTIONS } from '../../src/agents/list.ts';
import { codecOf } from '../../src/agents/load.ts';
import { scratch } from '../support/system.ts';

const CODECS = Object.fromEntries(await Promise.all(DESCRIPTIONS.map(async (it) => [it.protocol, await codecOf(it)])));

// What the real programs cannot be made to say on demand.

function read(protocol, records, { folder = scratch(), secrets = [] } = {}) {
  const file = join(folder, 'stdout');
  writeFileSync(file, records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  const assignment = {
    profile: { protocol },
    folder,
    workspace: folder,
    resume: null,
    tools: [{ name: 'ask_operator' }],
  };
  const decoded = decode(
    { file, cursor: structuredClone(START_OF_OUTPUT), draft: '', assignment, secrets },
    CODECS[assignment.profile.protocol],
  );
  const of = (type) => decoded.events.filter((event) => event.type === type);
  return { ...decoded, of, replies: of('reply').map(({ line }) => JSON.parse(line)) };
}

const THREAD = { id: 2, result: { thread: { id: 't' } } };
const toolCall = (tool, args) => ({ id: 0, method: 'item/tool/call', params: { callId: 'c', tool, arguments: args } });

test.each([
  'item/commandExecution/requestApproval',
  'item/fileChange/requestApproval',
  'item/permissions/requestApproval',
  'item/tool/requestUserInput',
  'mcpServer/elicitation/request',
  'account/chatgptAuthTokens/refresh',
  'applyPatchApproval',
  'execCommandApproval',
  'something/new',
])("Codex's request %s is answered, though its id is 0", (method) => {
  expect(read('codex', [{ id: 0, method, params: {} }]).replies).toMatchObject([{ id: 0 }]);
});

test("Codex's unknown notifications are skipped in silence", () => {
  expect(read('codex', [{ method: 'something/new', params: { a: 1 } }])).toMatchObject({ events: [], entries: [] });
});

test("Codex's deltas make the same draft in any key order, and a sub-agent's make none", () => {
  const folder = scratch();
  const delta = (params) => ({ method: 'item/agentMessage/delta', params });
  const property = fc.property(fc.array(fc.string({ unit: 'grapheme' })), (texts) => {
    const records = texts.flatMap((text) => [
      delta({ threadId: 't', turnId: 'u', itemId: 'i', delta: text }),
      delta({ delta: text, threadId: 't' }),
      delta({ threadId: 'other', turnId: 'u', itemId: 'i', delta: text }),
    ]);
    expect(read('codex', [THREAD, ...records], { folder }).draft).toBe(texts.map((text) => text + text).join(''));
  });
  fc.assert(property, { seed: 7, numRuns: 50 });
});

test('a delta with a great many escapes is still protocol', () => {
  const params = { threadId: 't', turnId: 'u', itemId: 'i', delta: '\n'.repeat(200_000) };
  expect(read('codex', [THREAD, { method: 'item/agentMessage/delta', params }]).of('notice')).toEqual([]);
});

test.each([
  ['codex', toolCall('ask_operator', { question: 'Which?' }), 'Which?'],
  [
    'codex',
    {
      id: 0,
      method: 'item/tool/requestUserInput',
      params: { questions: [{ id: 'q', question: 'Which?', options: [{ label: 'A' }] }] },
    },
    'Which?\n- A',
  ],
  [
    'claude',
    {
      type: 'control_request',
      request_id: 'r',
      request: {
        subtype: 'can_use_tool',
        tool_name: 'AskUserQuestion',
        input: { questions: [{ question: 'Which?' }] },
      },
    },
    'Which?',
  ],
])('a question in %s is answered first, and then passed on', (protocol, record, text) => {
  const { events } = read(protocol, [record]);
  expect(JSON.stringify(events[0])).toContain('Your question was passed on');
  expect(events[1]).toEqual({ type: 'question', text });
});

test("a tool call's arguments are bounded, and hold no secret", () => {
  const records = [toolCall('a', { body: 'x'.repeat(200_000) }), toolCall('a', { body: 'is the-secret-key' })];
  expect(read('codex', records, { secrets: ['the-secret-key'] }).of('tool.called')).toMatchObject([
    { call: { args: null }, result: { ok: false } },
    { call: { args: { body: 'is [secret]' } } },
  ]);
});

const IN_AN_HOUR = Math.round(Date.now() / 1000) + 3600;

test.each([
  [
    'codex',
    [
      {
        method: 'account/rateLimits/updated',
        params: { rateLimits: { primary: { usedPercent: 100, resetsAt: IN_AN_HOUR } } },
      },
      {
        method: 'turn/completed',
        params: { turn: { status: 'failed', error: { message: 'No.', codexErrorInfo: 'usageLimitExceeded' } } },
      },
    ],
  ],
  [
    'claude',
    [
      { type: 'rate_limit_event', rate_limit_info: { status: 'rejected', resetsAt: IN_AN_HOUR } },
      { type: 'result', subtype: 'success', is_error: true, api_error_status: 429, result: 'No.' },
    ],
  ],
])('a used-up limit in %s is shown, and is waited for', (protocol, records) => {
  const { rateLimits, of } = read(protocol, records);
  expect(JSON.stringify(rateLimits)).toContain(String(IN_AN_HOUR));
  expect(of('turn.ended')[0].result.failure).toMatchObject({
    kind: 'provider_limit',
    retryAfterMs: expect.closeTo(3_600_000, -6),
  });
});

test('a message that reached Claude Code too late to steer does not end the next turn', () => {
  const echo = (id) => ({ type: 'user', isReplay: true, uuid: `abc:${id}`, message: { content: id } });
  const result = { type: 'result', subtype: 'success' };
  const { of } = read('claude', [echo('prompt:1'), result, echo('steer:m'), result, echo('prompt:2')]);
  expect([of('turn.ended').length, of('steered')]).toEqual([1, []]);
});

import { expect, test } from 'vitest';
import { send } from '../../src/notify/send.ts';
import { slackSink } from '../../src/notify/slack.ts';
import { telegramSink } from '../../src/notify/telegram.ts';
import { webhookSink } from '../../src/notify/webhook.ts';
import { serve } from './receiver.ts';

const TOKEN = '123456:a-bot-token';
const NOTICE = {
  id: 'person_needed:é:1',
  event: 'person_needed',
  at: 0,
  title: 'A-1 needs a person',
  body: '<!channel> *now* & @someone /stop a/b me@example.com',
  issue: { id: 'é', identifier: 'A-1', title: 'First', url: 'https://example.com/1?a&b' },
  pullUrl: null,
};

async function sent(sinkAt, notice = NOTICE, answer = {}) {
  const { url, requests } = await serve(() => answer);
  const receipt = await send(notice, sinkAt(url), [TOKEN], new AbortController().signal);
  return { ...requests[0], receipt, count: requests.length };
}

const telegram = (url) => telegramSink(url, TOKEN, '-100');

test('Telegram gets plain text that calls nobody, at the pace of a group', async () => {
  const { url, body, receipt } = await sent(telegram);
  expect(url).toBe(`/bot${TOKEN}/sendMessage`);
  expect(body).toEqual({
    chat_id: '-100',
    text: 'A-1 needs a person\n<!channel> *now* & @\u200bsomeone /\u200bstop a/b me@example.com\n\nIssue: https://example.com/1?a&b',
    link_preview_options: { is_disabled: true },
  });
  expect(receipt).toEqual({ status: 'sent', restMs: 3000 });
});

test('Slack gets escaped text with its markup off', async () => {
  const { body } = await sent(slackSink);
  expect(body).toMatchObject({ mrkdwn: false, text: expect.stringContaining('&lt;!channel&gt; *now* &amp; @someone') });
});

test.each([
  [telegram, 4096, '😀', /😀…\n\nIssue: https:\S+$/],
  [slackSink, 4000, '&', /&amp;…\n\nIssue: https:\S+$/],
])('a long text is cut between characters, and keeps its link (%#)', async (sinkAt, limit, filler, end) => {
  const { text } = (await sent(sinkAt, { ...NOTICE, body: filler.repeat(9000) })).body;
  expect(text).toMatch(end);
  expect(text.length).toBeLessThanOrEqual(limit);
  expect(text.length).toBeGreaterThan(limit - 10);
});

test("a webhook gets Polyphony's fields and its token, and no secret in the text", async () => {
  const { headers, body } = await sent((url) => webhookSink(url, 'open'), { ...NOTICE, body: `It said ${TOKEN}` });
  expect(headers).toMatchObject({ authorization: 'Bearer open', 'idempotency-key': expect.stringMatching(/^\w{64}$/) });
  expect(body).toMatchObject({
    key: NOTICE.id,
    title: NOTICE.title,
    body: 'It said [secret]',
    links: [{ label: 'Issue', url: NOTICE.issue.url }],
    actions: [],
  });
});

test.each([
  [telegram, { status: 429, body: { parameters: { retry_after: 40 } } }, { status: 'failed', restMs: 40_000 }],
  [slackSink, { status: 429, headers: { 'retry-after': '30' } }, { status: 'failed', restMs: 30_000 }],
  [slackSink, { status: 404, body: 'no_service' }, { status: 'failed', error: 'It answered 404 (no_service).' }],
  [
    telegram,
    { status: 400, body: { description: TOKEN } },
    { status: 'refused', error: 'It answered 400 ([secret]).' },
  ],
  [telegram, { status: 502, body: '<html>' }, { status: 'failed', error: 'It answered 502.' }],
  [webhookSink, { status: 307, headers: { location: '/other' } }, { error: expect.stringContaining('redirect') }],
])('a refusal says why, and when to try again (%#)', async (sinkAt, answer, receipt) => {
  expect(await sent(sinkAt, NOTICE, answer)).toMatchObject({ receipt, count: 1 });
});

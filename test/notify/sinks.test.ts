import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { send } from '../../src/notify/send.ts';
import { slackSink } from '../../src/notify/slack.ts';
import { telegramSink } from '../../src/notify/telegram.ts';
import { webhookSink } from '../../src/notify/webhook.ts';
import { serveLoopback } from '../support/loopback.ts';
import { Project, replies } from '../support/project.ts';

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

async function serve(answer = () => ({})) {
  const requests = [];
  const server = await serveLoopback((request) => {
    requests.push({ ...request, body: JSON.parse(request.body) });
    return answer(request);
  });
  onTestFinished(() => server.close());
  return { url: server.url, requests };
}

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

test('a brake reaches each sink once, through an outage and a kill, and no secret is written anywhere', async () => {
  let isDown = true;
  const { url, requests } = await serve((request) =>
    isDown && request.url.includes('hook-path') ? { status: 503, body: request.url } : {},
  );
  const project = await Project.create({
    env: { BOT: TOKEN },
    settings: {
      budget: { max_tokens_per_issue: 1 },
      tracker: { completion_state: '' },
      feedback: {
        telegram: { ops: { endpoint: url, bot_token: '$BOT', chat_id: -100 } },
        slack: { team: { url: `${url}/slack-path` }, unset: { url: '$NO_SUCH_HOOK' } },
        webhook: { audit: { url: `${url}/hook-path`, bearer_token: 'a-bearer-token' } },
      },
    },
    model: replies({ text: 'Done.' }),
  });
  const first = await project.start();
  for (const line of ['notified telegram.ops', 'notified slack.team', 'could not notify webhook.audit'])
    await expect.poll(() => first.stderr).toContain(line);
  await first.kill();
  isDown = false;
  const second = await project.start();
  await expect.poll(() => second.stderr).toContain('notified webhook.audit: A-1 is paused');

  const to = (path) => requests.filter((request) => request.url.includes(path));
  expect([to('/bot').length, to('slack-path').length]).toEqual([1, 1]);
  expect(to('/bot')[0].body).toMatchObject({ chat_id: '-100', text: expect.stringContaining('continuo resume A-1') });
  expect(new Set(to('hook-path').map(({ body }) => body.key)).size).toBe(1);

  const check = await project.run('check', '--offline');
  expect(check.stdout).toContain('feedback.slack.unset has no url');
  const stored = readdirSync(project.path('.continuo/state'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'));
  const written = [first.stderr, second.stderr, check.stdout, check.stderr, ...stored].join();
  for (const secret of [TOKEN, 'slack-path', 'hook-path', 'a-bearer-token'])
    expect(written.includes(secret), secret).toBe(false);
});

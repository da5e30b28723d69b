import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Project, replies } from '../support/project.ts';
import { serve } from './receiver.ts';

const TOKEN = '123456:a-bot-token';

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

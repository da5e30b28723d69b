import { createHash } from 'node:crypto';
import { fitted, linksOf, type Sink } from './sink.ts';

const MAX_BODY_LENGTH = 16_000;

/** `key`, `title`, `body`, `links` and `actions` are Polyphony's fields, so that its receivers go on working. */
export const webhookSink = (url: string, token: string | undefined): Sink => ({
  url,
  gapMs: 0,
  request: (notice) => ({
    headers: {
      'idempotency-key': createHash('sha256').update(notice.id).digest('hex'),
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: {
      key: notice.id,
      event: notice.event,
      at: new Date(notice.at).toISOString(),
      title: notice.title,
      body: fitted(notice.body, MAX_BODY_LENGTH),
      issue: notice.issue,
      links: linksOf(notice),
      actions: [],
    },
  }),
});

import { chatText, type Sink } from './sink.ts';

/** The length that Slack asks clients to keep to, and its limit of one message a second. */
const MAX_LENGTH = 4000;
const GAP_MS = 1000;

/** These three are all that `<!channel>` and a disguised link are made of. */
const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

export const slackSink = (url: string): Sink => ({
  url,
  gapMs: GAP_MS,
  request: (notice) => ({
    body: { text: chatText(notice, MAX_LENGTH, escaped), mrkdwn: false, unfurl_links: false, unfurl_media: false },
  }),
  explain: (body) => ({ why: /^[a-z_]+$/.exec(body)?.[0] }),
});

import * as z from 'zod';
import { chatText, type Sink } from './sink.ts';

const MAX_LENGTH = 4096;
/** A bot may send one message a second to a chat, and twenty a minute to a group. */
const GAP_MS = { person: 1000, group: 3000 };

const Refusal = z.object({
  description: z.string().optional(),
  parameters: z.object({ retry_after: z.number().optional() }).optional(),
});

/** Even in plain text, Telegram makes `@name` call a person and `/word` a command to tap. */
const inert = (text: string): string => text.replaceAll(/(?<=(?:^|[^\w/:.])[@/])(?=\w)/g, '\u200b');

export const telegramSink = (endpoint: string, token: string, chat: string): Sink => ({
  url: `${endpoint.replace(/\/+$/, '')}/bot${token}/sendMessage`,
  gapMs: /^[-@]/.test(chat) ? GAP_MS.group : GAP_MS.person,
  // With no `parse_mode`, nothing in the text is markup.
  request: (notice) => ({
    body: {
      chat_id: chat,
      text: chatText({ ...notice, title: inert(notice.title), body: inert(notice.body) }, MAX_LENGTH),
      link_preview_options: { is_disabled: true },
    },
  }),
  explain(body) {
    const { description, parameters } = Refusal.parse(JSON.parse(body));
    return { why: description, retryAfterMs: (parameters?.retry_after ?? 0) * 1000 };
  },
});

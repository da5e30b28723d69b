import type { Complaint } from '../settings/validate.ts';
import type { Feedback } from './settings.ts';
import { SINK_KINDS } from './settings.ts';
import type { Sink } from './sink.ts';
import { slackSink } from './slack.ts';
import { telegramSink } from './telegram.ts';
import { webhookSink } from './webhook.ts';

const isOffered = ({ offered }: Feedback, kind: (typeof SINK_KINDS)[number]): boolean =>
  offered.length === 0 || offered.includes(kind);

/** The sinks in use, by names such as `telegram.ops`. */
export function sinksOf(feedback: Feedback): Map<string, Sink> {
  const sinks = new Map<string, Sink>();
  const add = (kind: (typeof SINK_KINDS)[number], name: string, sink: Sink): void => {
    if (isOffered(feedback, kind)) sinks.set(`${kind}.${name}`, sink);
  };
  for (const [name, { endpoint, bot_token: token, chat_id: chat }] of Object.entries(feedback.telegram))
    if (token) add('telegram', name, telegramSink(endpoint, token, chat));
  for (const [name, { url }] of Object.entries(feedback.slack)) if (url) add('slack', name, slackSink(url));
  for (const [name, { url, bearer_token: token }] of Object.entries(feedback.webhook))
    if (url) add('webhook', name, webhookSink(url, token));
  return sinks;
}

/** A sink that cannot be used is no reason to stop the work that it would tell of. */
export function sinkRemarks(feedback: Feedback): Complaint[] {
  const used = sinksOf(feedback);
  return SINK_KINDS.flatMap((kind) =>
    Object.keys(feedback[kind])
      .filter((name) => !used.has(`${kind}.${name}`))
      .map((name) => ({
        path: ['feedback', kind, name],
        text: isOffered(feedback, kind)
          ? `has no ${kind === 'telegram' ? 'bot_token' : 'url'}, so nothing is sent to it. Give it one.`
          : `has no effect, because feedback.offered leaves out ${kind}.`,
      })),
  );
}

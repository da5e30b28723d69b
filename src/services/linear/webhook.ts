import type { Webhook } from '../service.ts';

const MAX_AGE_MS = 60_000;

/** The time in the body is signed. The one in the header is not. */
function isRecent(body: Buffer): boolean {
  try {
    const { webhookTimestamp: sentAt } = JSON.parse(body.toString());
    return typeof sentAt === 'number' && Math.abs(Date.now() - sentAt) <= MAX_AGE_MS;
  } catch {
    return false;
  }
}

export const webhook: Webhook = {
  header: 'linear-signature',
  prefix: '',
  objectionTo: (body) =>
    isRecent(body) ? null : "webhookTimestamp is missing, or more than a minute from this machine's clock.",
};

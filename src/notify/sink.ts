import type { QueuedNotice } from '../../machines/domain/notice.ts';

/** How one service is spoken to. */
export interface Sink {
  url: string;
  /** The service's own pace: the least time between two messages. */
  gapMs: number;
  request(notice: QueuedNotice): { body: object; headers?: Record<string, string> };
  /** What the body of a refusal says. One that could repeat the address is left unread. */
  explain?(body: string): { why?: string | undefined; retryAfterMs?: number | undefined };
}

export function linksOf({ issue, pullUrl }: QueuedNotice): { label: string; url: string }[] {
  const links = [
    { label: 'Pull request', url: pullUrl ?? '' },
    { label: 'Issue', url: issue?.url ?? '' },
  ];
  return links.filter(({ url }) => /^https?:\/\/\S{1,500}$/i.test(url));
}

/** As much as fits once it is encoded, cut between characters. Lengths are in UTF-16 units, the strictest count. */
export function fitted(text: string, maxLength: number, encode = (plain: string): string => plain): string {
  const whole = encode(text);
  if (whole.length <= maxLength) return whole;
  let kept = '';
  for (const character of text) {
    const next = encode(character);
    if (kept.length + next.length >= maxLength) break;
    kept += next;
  }
  return `${kept}…`;
}

/** A notice for a chat. It is the body that is cut, so the links always arrive. */
export function chatText(notice: QueuedNotice, maxLength: number, encode?: (plain: string) => string): string {
  const links = linksOf(notice).map(({ label, url }) => `\n${label}: ${url}`);
  const end = fitted(links.length > 0 ? `\n${links.join('')}` : '', maxLength / 2, encode);
  return fitted(`${notice.title}\n${notice.body}`, maxLength - end.length, encode) + end;
}

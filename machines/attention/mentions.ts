import type { Notice } from '../domain/notice.ts';
import type { Wait } from '../domain/wait.ts';
import type { Need } from './needs.ts';

const DAY_MS = 86_400_000;
/** More than this at once are one notification, which names this many. */
const MAX_MENTIONS = 10;

export interface Mention {
  need: Need;
  wait: Wait;
  isDue: boolean;
}

/** The needs that are new, or have lasted another day, each with what is to be remembered of it. */
export function newsAmong(needs: Need[], waits: ReadonlyMap<string, Wait>, now: number): Mention[] {
  return needs.flatMap((need) => {
    const known = waits.get(need.key);
    if (!known) return { need, wait: { since: now, toldDays: 0 }, isDue: !need.isAnnounced };
    const days = Math.floor((now - known.since) / DAY_MS);
    return days > known.toldDays ? { need, wait: { ...known, toldDays: days }, isDue: true } : [];
  });
}

function someOf(texts: string[], separator: string): string {
  const more = texts.length > MAX_MENTIONS ? [`and ${texts.length - MAX_MENTIONS} more`] : [];
  return [...texts.slice(0, MAX_MENTIONS), ...more].join(separator);
}

function noticeOf({ need: { key, subject, words, issues }, wait: { since, toldDays } }: Mention): Notice {
  const [issue] = issues;
  const names = issues.map(({ identifier }) => identifier);
  const lasted = toldDays === 1 ? 'a day' : `${toldDays} days`;
  const lines = [words.message, words.release, ...(names.length > 1 ? [`It holds up ${someOf(names, ', ')}.`] : [])];
  return {
    id: `person_needed:${key}:${since}:${toldDays}`,
    event: 'person_needed',
    title: toldDays === 0 ? `${subject} needs a person` : `${subject} has needed a person for ${lasted}`,
    body: [...(issue?.title ? [issue.title, ''] : []), ...lines].join('\n'),
    issue: issue
      ? { id: issue.id, identifier: issue.identifier, title: issue.title ?? issue.identifier, url: issue.url ?? null }
      : null,
    pullUrl: null,
  };
}

export function noticesOf(mentions: Mention[]): Notice[] {
  const due = mentions.filter(({ isDue }) => isDue);
  const [first] = due;
  if (!first || due.length <= MAX_MENTIONS) return due.map(noticeOf);
  const lines = due.map(({ need }) => `${need.subject}: ${need.words.message}`);
  const body = `${someOf(lines, '\n')}\nSee them all with: continuo status`;
  return [{ ...noticeOf(first), title: `${due.length} things need a person`, body, issue: null }];
}

const UNIT_MS: Record<string, number> = { m: 60_000, h: 3_600_000, d: 86_400_000, w: 7 * 86_400_000 };

export const SINCE_FORMS = 'must be a length of time such as 12h, 7d or 4w, or a date such as 2026-03-04';

/** The moment that a length of time ago, or a date, names. Null if it is neither. */
export function parseSince(text: string, now: number): number | null {
  const [, count, unit = ''] = /^(\d{1,5}) ?(m|h|d|w)(?:in|inutes?|ours?|ays?|eeks?)?$/i.exec(text.trim()) ?? [];
  if (count) return Math.max(now - Number(count) * (UNIT_MS[unit.toLowerCase()] ?? 0), 0);
  const day = /^\d{4}-\d\d-\d\d(?=$|T)/.exec(text.trim())?.[0];
  const at = Date.parse(text.trim());
  // February 30 would otherwise be a day in March.
  return day && !Number.isNaN(at) && new Date(day).toISOString().startsWith(day) ? at : null;
}

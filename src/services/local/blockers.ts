import { isAmong } from '../../../machines/domain/issue.ts';

type Ids = ReadonlyMap<string, unknown>;

const spelledAs = (name: string, ids: Ids): string | undefined =>
  ids.has(name) ? name : [...ids.keys()].find((id) => isAmong(id, [name]));

/** `12` is `012`, or else `WEB-12` or `12-login`, but only if no other issue fits as well. */
function numbered(digits: string, ids: Ids): string | undefined {
  const number = digits.replace(/^0+(?=\d)/, '');
  for (const form of [`^0*${number}$`, `^[a-z]+-0*${number}$|^0*${number}-[a-z]`]) {
    const pattern = new RegExp(form, 'i');
    const fitting = [...ids.keys()].filter((id) => pattern.test(id));
    if (fitting.length > 0) return fitting.length === 1 ? fitting[0] : undefined;
  }
  return undefined;
}

/** The issue that a person means by this, if there is one. */
export function idNamed(name: string, ids: Ids): string | undefined {
  if (ids.has(name)) return name;
  const bare = name
    .normalize('NFKC')
    .replaceAll(/[‐‑–−]/g, '-')
    .replaceAll(/^(?:#|\.\/)|\.md$/gi, '');
  return spelledAs(name, ids) ?? spelledAs(bare, ids) ?? (/^\d+$/.test(bare) ? numbered(bare, ids) : undefined);
}

/** The blockers in one entry of `blocked_by`. One that has no file stays as it was typed. */
export function blockersIn(entry: string, ids: Ids): string[] {
  const whole = idNamed(entry, ids);
  if (whole) return [whole];
  const words = entry.split(/[\s;；]+/).filter((word) => !/^(?:and|&|)$/i.test(word));
  const areNames = words.length > 0 && words.every((word) => /\d/.test(word) || idNamed(word, ids));
  return areNames ? words.map((word) => idNamed(word, ids) ?? word) : [entry];
}

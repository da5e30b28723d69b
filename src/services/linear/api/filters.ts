import type { LinearSettings } from '../settings.ts';

export type Filter = Record<string, unknown>;

export const isId = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);

export const namedAnyOf = (names: readonly string[]): Filter => ({
  or: names.map((name) => ({ name: { eqIgnoreCase: name.trim() } })),
});

/** A project's address ends in its name and then its slug id, and only the id survives a renaming. */
export const projectFilter = (slug: string): Filter => ({ slugId: { eq: /-([\da-f]{12})$/.exec(slug)?.[1] ?? slug } });

export const teamFilter = (key: string): Filter => ({ key: { eqIgnoreCase: key } });

export function userFilter(who: string): Filter {
  if (who.toLowerCase() === 'me') return { isMe: { eq: true } };
  if (isId(who)) return { id: { eq: who } };
  return { [who.includes('@') ? 'email' : 'displayName']: { eqIgnoreCase: who } };
}

/** An issue must match every one that is set. */
export const scopeFilter = ({ project_slug: slug, team_key: key, assignee }: LinearSettings): Filter => ({
  ...(slug && { project: projectFilter(slug) }),
  ...(key && { team: teamFilter(key) }),
  ...(assignee && { assignee: userFilter(assignee) }),
});

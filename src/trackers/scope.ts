import type { Settings } from '../workflow/schema.ts';

/** Names the set of issues that a tracker's settings select. Identifiers are unique only within it. */
export const scopeOf = (tracker: Settings['tracker']): string => `${tracker.kind}:${tracker.path}`;

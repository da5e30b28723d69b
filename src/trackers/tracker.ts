import type { Issue, Unreadable } from '../../machines/domain/issue.ts';
import { normalized } from '../../machines/domain/issue.ts';

export interface Listing {
  issues: Issue[];
  unreadable: Unreadable[];
}

/**
 * A call gives a whole answer or throws: an issue that a lookup leaves out is taken to be gone, and
 * its agent is stopped. An empty list of states or ids needs no request.
 */
export interface Tracker {
  byStates(states: readonly string[]): Promise<Listing>;
  byIds(ids: readonly string[]): Promise<Listing>;
  /** Finds an issue by the name that people use for it. */
  byIdentifier(identifier: string): Promise<Listing>;
  setState(issue: Issue, state: string): Promise<void>;
}

export const MAX_TITLE_CHARS = 1000;
export const MAX_LABELS = 100;

export const labelsOf = (names: readonly string[]): string[] => [...new Set(names.map(normalized).filter(Boolean))];

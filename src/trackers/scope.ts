import { endpointOf, type TrackerSettings } from './settings.ts';

/** Names the set of issues that a tracker's settings select. Identifiers are unique only within it. */
export function scopeOf(tracker: TrackerSettings): string {
  switch (tracker.kind) {
    case 'local':
      return `local:${tracker.path}`;
    // Ids are unique across all of Linear, so an issue keeps its workspace when the filters change.
    case 'linear':
      return `linear:${endpointOf('linear', tracker)}`;
    case 'github':
      return `github:${endpointOf('github', tracker)}/${tracker.repository?.toLowerCase()}`;
    case 'none':
      return 'none';
  }
}

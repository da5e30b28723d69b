import { isDeepStrictEqual } from 'node:util';
import { Tie } from '../trackers/tie.ts';
import type { Tracker } from '../trackers/tracker.ts';
import type { Settings } from '../workflow/schema.ts';

/** Each tracker's code, and its SDK, is loaded only when it is used. */
export async function openTracker(settings: Settings['tracker'], tie?: Tie): Promise<Tracker> {
  switch (settings.kind) {
    case 'local':
      return new (await import('./local/tracker.ts')).LocalTracker(settings.path, settings.backlog_states);
    case 'none':
      return (await import('./none/tracker.ts')).noTracker;
    case 'linear':
      return new (await import('./linear/tracker/tracker.ts')).LinearTracker(settings);
    case 'github':
      return new (await import('./github/tracker/tracker.ts')).GitHubTracker(settings, {}, () => tie?.make(settings));
  }
}

/** The tracker of the present settings. It is kept, with its caches, for as long as they stay the same. */
export function trackerOf(settingsNow: () => Settings['tracker'], stateDir?: string): () => Promise<Tracker> {
  const tie = new Tie(stateDir);
  let open: { settings: Settings['tracker']; tracker: Promise<Tracker> } | undefined;
  return async () => {
    const settings = settingsNow();
    tie.assertAllows(settings);
    if (!open || !isDeepStrictEqual(open.settings, settings)) open = { settings, tracker: openTracker(settings, tie) };
    return open.tracker;
  };
}

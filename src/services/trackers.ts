import { isDeepStrictEqual } from 'node:util';
import { keepHoldsIn } from '../trackers/quota.ts';
import type { TrackerSettings } from '../trackers/settings.ts';
import { Tie } from '../trackers/tie.ts';
import type { Tracker } from '../trackers/tracker.ts';
import { serviceOf } from './list.ts';
import type { Service } from './service.ts';

/** Names the set of issues that a tracker's settings select. Ids are unique only within it. */
export const scopeOf = (settings: TrackerSettings): string => serviceOf(settings).tracker.scope(settings);

export const serviceOfScope = (scope: string): Service => serviceOf({ kind: scope.replace(/:.*/s, '') });

export const openTracker = (settings: TrackerSettings, onIssue = (): void => {}): Promise<Tracker> =>
  serviceOf(settings).tracker.open(settings, onIssue);

/** The tracker of the present settings. It is kept, with its caches, for as long as they stay the same. */
export function trackerOf(settingsNow: () => TrackerSettings, stateDir?: string): () => Promise<Tracker> {
  if (stateDir) keepHoldsIn(stateDir);
  const tie = new Tie(stateDir);
  let open: { settings: TrackerSettings; tracker: Promise<Tracker> } | undefined;
  return async () => {
    const settings = settingsNow();
    const numbering = serviceOf(settings).tracker.numbering?.(settings);
    if (numbering) tie.assertAllows(numbering);
    if (!open || !isDeepStrictEqual(open.settings, settings))
      open = { settings, tracker: openTracker(settings, () => numbering && tie.make(numbering)) };
    return open.tracker;
  };
}

import type { IssueSummary } from '../../../machines/domain/issue.ts';
import { isAmong } from '../../../machines/domain/issue.ts';
import type { Profile } from '../profile.ts';
import type { PiProfile } from './description.ts';
import { isPi } from './description.ts';
import type { PiSettings } from './settings.ts';

// Profiles that are made from a Pi profile by giving it another model.

/** Whether it is a Pi that can be given any model of the user's. */
export const usesOwnProviders = (profile: Profile | undefined): profile is PiProfile =>
  isPi(profile) && !profile.endpoint;

export const withModel = (
  profile: PiProfile,
  { model = profile.model, thinking_level = profile.thinking_level }: Pick<PiProfile, 'model' | 'thinking_level'>,
): PiProfile => ({ ...profile, model, thinking_level });

/** The profile that a rule of `pi.model_routing` makes of another. */
export const routedName = (profile: string, rule: number): string => `${profile}-route-${rule + 1}`;

/** The first rule of `pi.model_routing` whose every condition holds, or -1. */
export const ruleFor = (pi: PiSettings, issue: IssueSummary): number =>
  pi.model_routing.findIndex(
    ({ match: { labels, priority, state } }) =>
      (!labels || labels.some((label) => isAmong(label, issue.labels))) &&
      (!priority || priority.some((wanted) => wanted === issue.priority)) &&
      (!state || isAmong(issue.state, state)),
  );

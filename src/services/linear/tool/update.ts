import type { UpdateRules } from '../../../tools/issues.ts';
import type { LinearTracker } from '../tracker/tracker.ts';
import { Checks } from './checks.ts';

/** A state may be given by its id, and a label in any letter case, so the rules are shown Linear's own names. */
export const updateRules: UpdateRules = {
  async resolve({ tracker, rules, issue }, { state, labels }) {
    const checks = new Checks((tracker as LinearTracker).api, rules);
    return {
      state: state && (await checks.moveByName(issue, state)),
      labels: labels && (await checks.labelNames(labels)),
    };
  },
};

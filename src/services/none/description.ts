import type { Service } from '../service.ts';

export const none: Service = {
  kind: 'none',
  name: 'no tracker',
  tracker: {
    fields: {},
    isEmpty: true,
    scope: () => 'none',
    open: async () => (await import('./tracker.ts')).noTracker,
  },
};

import { entry } from '../../tools/entry.ts';
import { endpointOf } from '../../trackers/api.ts';
import type { Service } from '../service.ts';
import { API, complaints, complete, fields, type LinearSettings } from './settings.ts';
import { starter } from './starter.ts';
import { linearGraphql } from './tool/arguments.ts';
import { webhook } from './webhook.ts';

export const linear: Service<LinearSettings> = {
  kind: 'linear',
  name: 'Linear',
  api: API,
  tracker: {
    fields,
    notes: {
      api_key: 'On Linear the default is `LINEAR_API_KEY`.',
      backlog_states: 'On Linear the default is `Backlog`.',
    },
    variables: { assignee: 'LINEAR_ASSIGNEE' },
    complete,
    complaints,
    // Ids are unique across all of Linear, so an issue keeps its workspace when the filters change.
    scope: (settings) => `linear:${endpointOf(API, settings)}`,
    open: async (settings) => new (await import('./tracker/tracker.ts')).LinearTracker(settings),
    updateRules: async () => (await import('./tool/update.ts')).updateRules,
  },
  tools: {
    linear_graphql: entry(linearGraphql, async () => (await import('./tool/tool.ts')).linearGraphql, {
      description:
        "Sends one GraphQL query or mutation to Linear with the daemon's credentials. Mutations are limited to issues, their labels, relations and attachments, and your own comments.",
      byDefault: true,
    }),
  },
  webhook,
  starter,
};

import { z } from 'zod';
import { ms, name, path, stateOrNone } from './fields.ts';

export const tracker = z.object({
  kind: z.enum(['local']).describe('Where the issues are.'),
  path: path.default('issues').describe("The local tracker's folder."),
  active_states: z
    .array(name)
    .min(1)
    .default(['Todo', 'In Progress'])
    .describe('Issues in these states are worked on.'),
  terminal_states: z
    .array(name)
    .default(['Done', 'Closed', 'Cancelled', 'Canceled', 'Duplicate'])
    .describe('An issue in one of these is finished: its agent is stopped and its workspace removed.'),
  required_labels: z
    .array(z.string().trim().max(200))
    .default([])
    .describe('An issue must have all of these to start or go on.'),
  working_state: stateOrNone
    .optional()
    .describe(
      'Where an issue is moved when work starts. Defaults to In Progress if that is active and `completion_state` is set; `""` for no move.',
    ),
  completion_state: stateOrNone
    .optional()
    .describe(
      'Where an issue is moved after one good turn. Without it, turns go on for as long as the issue stays active.',
    ),
  failed_state: stateOrNone
    .optional()
    .describe('Where an issue is moved when its retries are used up. Without it, the issue is paused.'),
});

export const polling = z.object({
  interval_ms: ms.default(30_000).describe('The time between polls of the tracker.'),
});

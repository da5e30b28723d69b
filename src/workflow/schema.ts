import * as z from 'zod';
import { agent } from './sections/agent.ts';
import { agents, codex } from './sections/agents.ts';
import { budget, retention } from './sections/budget.ts';
import { merge, orchestration, pr, recovery, review, rollout } from './sections/delivery.ts';
import { feedback } from './sections/feedback.ts';
import { name } from './sections/fields.ts';
import { pi } from './sections/pi.ts';
import { pipeline } from './sections/pipeline.ts';
import { server } from './sections/server.ts';
import { tools } from './sections/tools.ts';
import { polling, tracker } from './sections/tracker.ts';
import { worker } from './sections/worker.ts';
import { hooks, workspace } from './sections/workspace.ts';

/** The one source of the settings' types, their JSON Schema and their reference page. */
export const settingsSchema = z.object({
  tracker,
  polling: polling.prefault({}),
  workspace: workspace.prefault({}),
  worker: worker.prefault({}),
  hooks: hooks.prefault({}),
  agent: agent.prefault({}),
  agents: agents.prefault({}),
  pi: pi.prefault({}),
  codex: codex.prefault({}),
  tools: tools.optional(),
  orchestration: orchestration.prefault({}),
  rollout: rollout.prefault({}),
  pr: pr.prefault({}),
  review: review.prefault({}),
  merge: merge.prefault({}),
  recovery: recovery.prefault({}),
  pipeline: pipeline.prefault({}),
  feedback: feedback.prefault({}),
  budget: budget.prefault({}),
  retention: retention.prefault({}),
  server: server.prefault({}),
});

/** What one file may hold: any part of the settings, and the tracker profiles, which are spent in the reading. */
export const fileSchema = settingsSchema
  .extend({
    tracker: tracker.partial({ kind: true }).extend({
      profile: name.optional().describe('Take the keys that are not set here from this entry of `trackers.profiles`.'),
    }),
    trackers: z.object({
      profiles: z
        .record(name, tracker.partial())
        .optional()
        .describe("Named sets of `tracker` keys, usually kept in the user's `config.toml`."),
    }),
  })
  .partial({ tracker: true, trackers: true });

export type Settings = z.output<typeof settingsSchema>;

/** A node of the settings' JSON Schema. */
export interface Shape {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  properties?: Record<string, Shape>;
  additionalProperties?: Shape | boolean;
  items?: Shape;
  role?: 'path' | 'script' | 'secret';
  rejectsUnknown?: boolean;
  dropsBadEntries?: boolean;
  /** Other tools' keys in this section, which a slip may have been meant for. */
  translatedKeys?: string[];
  minimum?: number;
}

let shape: Shape | undefined;

export function settingsShape(): Shape {
  shape ??= z.toJSONSchema(settingsSchema, { io: 'input' }) as Shape;
  return shape;
}

export const shapeAt = (path: readonly string[]): Shape | undefined =>
  path.reduce<Shape | undefined>((section, name) => section?.properties?.[name], settingsShape());

import * as z from 'zod';
import { budget, retention } from '../agents/budget.ts';
import { pi } from '../agents/pi/settings.ts';
import { agents, codex } from '../agents/profile-settings.ts';
import { agent } from '../agents/settings.ts';
import { merge, orchestration, pr, recovery, review, rollout } from '../delivery/settings.ts';
import { worker } from '../hosts/settings.ts';
import { feedback } from '../notify/settings.ts';
import { pipeline } from '../pipeline/settings.ts';
import { name } from '../settings/fields.ts';
import { tools } from '../tools/settings.ts';
import { hooks, workspace } from '../workspace/settings.ts';
import { polling, tracker } from './sections/tracker.ts';
import { server } from './server-settings.ts';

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

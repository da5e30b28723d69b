import { z } from 'zod';
import { agent } from './sections/agent.ts';
import { budget, retention } from './sections/budget.ts';
import { pi } from './sections/pi.ts';
import { server } from './sections/server.ts';
import { polling, tracker } from './sections/tracker.ts';
import { hooks, workspace } from './sections/workspace.ts';

/** The one source of the settings' types, their JSON Schema and their reference page. */
export const settingsSchema = z.object({
  tracker,
  polling: polling.prefault({}),
  workspace: workspace.prefault({}),
  hooks: hooks.prefault({}),
  agent: agent.prefault({}),
  pi: pi.prefault({}),
  budget: budget.prefault({}),
  retention: retention.prefault({}),
  server: server.prefault({}),
});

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
  dropsBadEntries?: boolean;
  minimum?: number;
}

let shape: Shape | undefined;

export function settingsShape(): Shape {
  shape ??= z.toJSONSchema(settingsSchema, { io: 'input' }) as Shape;
  return shape;
}

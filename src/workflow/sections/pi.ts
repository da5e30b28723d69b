import { z } from 'zod';
import { ms, name, path, script } from './fields.ts';

export const pi = z.object({
  command: script
    .trim()
    .min(1)
    .optional()
    .describe("The shell command that starts Pi, without its flags. Defaults to Continuo's own copy."),
  model: z
    .object({
      provider: name.describe("Pi's name for the provider."),
      model_id: name.describe("The provider's name for the model."),
    })
    .optional()
    .describe("Defaults to the model in the user's Pi settings."),
  thinking_level: z
    .enum(['off', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'])
    .optional()
    .describe('How hard the model thinks.'),
  extension_paths: z.array(path).default([]).describe("Extensions to load besides Continuo's. No others are."),
  workspace_guard: z.boolean().default(true).describe('Block tool calls that name a path outside the workspace.'),
  proof: z.boolean().default(true).describe('Write `proof/events.jsonl` and `proof/summary.json`.'),
  auto_compaction: z.boolean().default(true).describe('Let Pi compact a conversation that nears its context limit.'),
  response_timeout_ms: ms.default(60_000).describe('How long Pi may take to answer a command, start-up included.'),
});

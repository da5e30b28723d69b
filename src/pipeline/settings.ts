import * as z from 'zod';
import { CATEGORIES } from '../../machines/domain/pipeline.ts';
import { name, script } from '../settings/fields.ts';
import { MAX_TASKS } from './plan.ts';

const stage = z.object({
  category: z.enum(CATEGORIES).describe('What kind of work it is.'),
  agent: name.optional().describe("Its profile. Unset, the issue's own."),
  prompt: script.optional().describe("A template that takes the place of the workflow's own for this stage."),
  max_turns: z.int().min(1).max(1000).optional().describe('Its turns at most. Unset, `agent.max_turns`.'),
});

export const pipeline = z.object({
  enabled: z.boolean().default(false).describe('Work on each issue as a series of tasks.'),
  planner_agent: name.optional().describe('The profile that writes `plan.json`. Unset, the stages are the tasks.'),
  planner_prompt: script.optional().describe("The planner's template. The form of the plan is added to it."),
  stages: z
    .array(stage)
    .max(MAX_TASKS)
    .default([])
    .describe(
      'The tasks, each with a `category` and optionally an `agent`, a `prompt` and `max_turns`. With a planner, the defaults for each category.',
    ),
  replan_on_failure: z.boolean().default(false).describe('Ask the planner again when a task or the validation fails.'),
  max_replans: z.int().min(1).max(5).default(2).describe('How often in one run.'),
  validation_agent: name.optional().describe('The profile that judges the work after the last task.'),
});

export interface PipelineSettings {
  pipeline: z.output<typeof pipeline>;
  /** A stage that sets no limit on its turns has the agent's. */
  agent: { max_turns: number };
}

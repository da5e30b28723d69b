import * as z from 'zod';

export const PipelineStep = z
  .object({
    kind: z.enum(['plan', 'task', 'validation']),
    title: z.string(),
    category: z.string().nullable(),
    agent: z.string().nullable().describe("Null for the issue's own."),
    status: z.enum(['done', 'running', 'waiting', 'failed', 'pending']).describe('`waiting` means that it is next.'),
    description: z.string().nullable().describe('From the plan.'),
    summary: z.string().nullable().describe("The last words of a finished task's agent."),
  })
  .meta({ id: 'PipelineStep' });

export const Pipeline = z
  .object({
    phase: z.enum(['planning', 'working', 'validating', 'finished']),
    tasks_done: z.int(),
    tasks_total: z.int().describe('While it is planning, only the finished ones are known.'),
    replans: z.int(),
    setback: z.string().nullable().describe('The failure that it is planning around.'),
    steps: z.array(PipelineStep).describe('In the order in which they run.'),
  })
  .meta({ id: 'Pipeline', description: "An issue's latest run of the pipeline." });

export type PipelineStep = z.infer<typeof PipelineStep>;
export type Pipeline = z.infer<typeof Pipeline>;

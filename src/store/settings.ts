import * as z from 'zod';

export const retention = z.object({
  days: z.number().positive().default(30).describe("How long the journal, and attempts' history and files, are kept."),
  max_attempts: z.int().min(1).default(2000).describe('The most attempts that are kept, however recent.'),
  rescued_days: z
    .number()
    .positive()
    .max(36_500)
    .optional()
    .describe('How long the work that was rescued from removed workspaces is kept. Unset, for ever.'),
});

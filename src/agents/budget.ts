import * as z from 'zod';
import { count } from '../settings/fields.ts';

export const budget = z.object({
  max_turns_per_state: count
    .default(100)
    .describe('Turns that an issue may take in one tracker state, over all attempts; 0 for no limit.'),
  max_tokens_per_issue: z.int().positive().optional().describe('Tokens for one issue, cached ones included.'),
  max_cost_usd_per_issue: z
    .number()
    .positive()
    .optional()
    .describe('Dollars for one issue, as the agent reports them.'),
  max_cost_usd_per_day: z.number().positive().optional().describe('Dollars for all issues in one UTC day.'),
});

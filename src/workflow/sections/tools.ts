import { z } from 'zod';
import { name } from './fields.ts';

const names = z.array(name).max(100);

export const tools = z.object({
  enabled: z.boolean().default(true).describe("Offer the daemon's tools to agents."),
  allow: names.default([]).describe('The tools to offer.'),
  deny: names.default([]).describe('The tools not to offer.'),
  by_agent: z
    .record(name, z.object({ allow: names.default([]), deny: names.default([]) }))
    .default({})
    .describe('The same two lists for one profile.'),
});

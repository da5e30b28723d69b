import { z } from 'zod';
import { secret } from './fields.ts';

export const server = z.object({
  port: z.int().min(0).max(65_535).default(0).describe('0 picks a free port. A change needs a restart.'),
  token: secret.optional().describe('The token that steering needs. Defaults to one made in the state directory.'),
});

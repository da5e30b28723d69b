import * as z from 'zod';
import { map, text } from '../../../tools/arguments.ts';

export const githubApi = z.strictObject({
  method: z.preprocess(
    (value) => (typeof value === 'string' ? value.trim().toUpperCase() : value),
    z.enum(['GET', 'POST', 'PATCH', 'PUT', 'DELETE']),
  ),
  path: text(4096).describe('A REST path with no host, such as /repos/OWNER/NAME/issues/7/comments.'),
  params: map.nullish().describe('The query of a GET.'),
  body: z.unknown().optional().describe('The JSON to send with a write.'),
});

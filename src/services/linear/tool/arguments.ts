import * as z from 'zod';
import { map, text } from '../../../tools/arguments.ts';

export const linearGraphql = z.preprocess(
  (value) => (typeof value === 'string' ? { query: value } : value),
  z.strictObject({
    query: text(100_000).describe('A GraphQL document with one query or mutation.'),
    variables: map.nullish().describe("The values of the operation's variables."),
  }),
);

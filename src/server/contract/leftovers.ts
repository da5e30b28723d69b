import * as z from 'zod';
import { LEFTOVER_KINDS } from '../../workspace/leftover-kinds.ts';

export const Leftover = z
  .object({
    path: z.string(),
    host: z.string().nullable().describe("Null for the daemon's own machine."),
    kind: z.enum(LEFTOVER_KINDS),
    issue_identifier: z.string().nullable(),
    made_by_daemon: z.boolean().describe('What it did not make is deleted only if it is named.'),
    why: z.string(),
  })
  .meta({ id: 'Leftover' });

const Sized = Leftover.extend({ bytes: z.number().nullable() });

export const Leftovers = z.object({ leftovers: z.array(Sized), deleted: z.array(Sized) }).meta({ id: 'Leftovers' });

export type Leftover = z.infer<typeof Leftover>;
export type Leftovers = z.infer<typeof Leftovers>;

import * as z from 'zod';
import { deleteLeftovers, listLeftovers } from '../../daemon/clean.ts';
import { Leftovers } from '../contract/leftovers.ts';
import { type Route, route } from '../route.ts';
import { leftoversView } from '../views/leftovers.ts';

export const leftoverRoutes: Route[] = [
  route({
    id: 'getLeftovers',
    method: 'GET',
    path: '/api/v1/workspaces/leftovers',
    summary: 'Looks for workspaces that no issue uses, and for rescued work, and measures them.',
    // It asks the tracker, and reads every file's size.
    level: 'steer',
    answer: Leftovers,
    handle: async ({ daemon }) => leftoversView({ leftovers: await listLeftovers(daemon.parts), deleted: [] }),
  }),
  route({
    id: 'deleteLeftovers',
    method: 'POST',
    path: '/api/v1/workspaces/leftovers/delete',
    summary: 'Deletes leftovers for good.',
    level: 'steer',
    body: z.object({
      names: z
        .array(z.string().min(1).max(4096))
        .max(1000)
        .default([])
        .describe("Paths, folders' names or issues' identifiers."),
      all: z.boolean().default(false).describe('Also every leftover that the daemon made.'),
    }),
    answer: Leftovers,
    handle: async ({ daemon, body }) => leftoversView(await deleteLeftovers(daemon.parts, body)),
  }),
];

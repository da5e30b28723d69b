import * as z from 'zod';
import { required, usable } from '../../../trackers/fields.ts';
import { type LinearApi, page } from '../api/client.ts';
import type { Filter } from '../api/filters.ts';
import { STATES } from '../api/operations.ts';

const answer = z.object({ list: page });
const state = z.object({ id: required, name: required, team: z.object({ key: required }) });

export async function statesOf(api: LinearApi, filter: Filter): Promise<z.infer<typeof state>[]> {
  return usable(state, await api.all(async (after) => (await api.request(STATES, { filter, after }, answer)).list));
}

import * as z from 'zod';
import { type Issue, isAmong } from '../../../../machines/domain/issue.ts';
import type { Edit } from '../../../trackers/tracker.ts';
import { type LinearApi, page } from '../api/client.ts';
import { type Filter, namedAnyOf } from '../api/filters.ts';

const LABELS = 'nodes { id name team { id } } pageInfo { hasNextPage endCursor }';

const LABELS_MATCHING = `query LabelsMatching($filter: IssueLabelFilter!, $after: String) {
  list: issueLabels(filter: $filter, first: 100, after: $after) { ${LABELS} }
}`;

const LABELS_ON = `query LabelsOn($id: String!, $after: String) {
  issue(id: $id) { list: labels(first: 100, after: $after) { ${LABELS} } }
}`;

export const EDIT = `mutation Edit($id: String!, $input: IssueUpdateInput!) {
  result: issueUpdate(id: $id, input: $input) { success }
}`;

/** A label with no team is the whole workspace's. */
const label = z.object({ id: z.string(), name: z.string(), team: z.object({ id: z.string() }).nullable() });
const labels = z.object({ list: page.extend({ nodes: z.array(label) }) });

type Label = z.infer<typeof label>;

export const labelsMatching = (api: LinearApi, filter: Filter): Promise<Label[]> =>
  api.all(async (after) => (await api.request(LABELS_MATCHING, { filter, after }, labels)).list) as Promise<Label[]>;

export const labelsOn = (api: LinearApi, id: string): Promise<Label[]> =>
  api.all(
    async (after) => (await api.request(LABELS_ON, { id, after }, z.object({ issue: labels }))).issue.list,
  ) as Promise<Label[]>;

/** The `IssueUpdateInput` for an edit. It is empty if there is nothing to change. */
export async function inputOf(api: LinearApi, issue: Issue, { added, removed, ...fields }: Edit): Promise<object> {
  const known = added.length > 0 ? await labelsMatching(api, namedAnyOf(added)) : [];
  const addedLabelIds = added.map((name) => {
    const found = known.find((it) => isAmong(it.name, [name]) && (!it.team || it.team.id === issue.nativeRef?.team_id));
    if (!found)
      throw new Error(`The team of ${issue.identifier} has no label "${name}". A person must add it in Linear.`);
    return found.id;
  });
  const present = removed.length > 0 ? await labelsOn(api, issue.id) : [];
  const removedLabelIds = present.filter(({ name }) => isAmong(name, removed)).map(({ id }) => id);
  return {
    ...Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)),
    ...(addedLabelIds.length > 0 && { addedLabelIds }),
    ...(removedLabelIds.length > 0 && { removedLabelIds }),
  };
}

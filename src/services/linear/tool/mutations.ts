import * as z from 'zod';
import { allowedInput, forbidden, harmless } from '../../../tools/tool.ts';
import type { Checks } from './checks.ts';
import type { Mutation } from './document.ts';

const MAX_BATCH = 50;

/** GraphQL takes a lone value for a list of one. */
const listOf = <T>(item: z.ZodType<T>, max: number) =>
  z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item).max(max));

const id = z.string().min(1).max(200);
const ids = listOf(id, 100).nullish();

// Left out: templates, which bring a state and labels of their own; `bodyData` and `commentBody`, which make a
// comment whose text is not seen here; and whatever acts in another's name, delegates, shares or deletes.
const issueFields = {
  ...harmless(`title description priority estimate dueDate assigneeId projectId projectMilestoneId cycleId
    subscriberIds sortOrder prioritySortOrder subIssueSortOrder`),
  stateId: id.optional(),
  teamId: id.nullish(),
  parentId: id.nullish(),
  labelIds: ids,
};
const creation = z.strictObject({ ...issueFields, ...harmless('id') });
const update = z.strictObject({ ...issueFields, addedLabelIds: ids, removedLabelIds: ids });
const commentFields = { body: z.string(), ...harmless('doNotSubscribeToIssue subscriberIds') };
const link = { url: z.string(), ...harmless('id issueId title') };

type Check = (name: string, args: unknown, checks: Checks) => Promise<void>;

const allow =
  <Shape extends z.ZodRawShape>(
    shape: Shape,
    check?: (args: z.infer<z.ZodObject<Shape>>, checks: Checks) => Promise<void> | void,
  ): Check =>
  async (name, args, checks) => {
    const input = allowedInput(name, z.strictObject(shape), args);
    await check?.(input as z.infer<z.ZodObject<Shape>>, checks);
  };

async function checkLink(url: string, checks: Checks): Promise<void> {
  const path = URL.parse(url)?.pathname;
  if (path === undefined || /%|\/(pulls?|merge_requests|review)\//i.test(path)) await checks.detour('link');
}

const MUTATIONS: Record<string, Check> = {
  issueCreate: allow({ input: creation }, ({ input }, checks) => checks.creation(input)),
  issueBatchCreate: allow(
    { input: z.strictObject({ issues: listOf(creation, MAX_BATCH) }) },
    async ({ input }, checks) => {
      for (const issue of input.issues) await checks.creation(issue);
    },
  ),
  issueUpdate: allow({ id, input: update }, (args, checks) => checks.update(args.id, args.input)),
  issueBatchUpdate: allow({ ids: listOf(id, MAX_BATCH), input: update }, async (args, checks) => {
    for (const issue of args.ids) await checks.update(issue, args.input);
  }),
  issueAddLabel: allow({ id, labelId: id }, (args, checks) =>
    checks.update(args.id, { addedLabelIds: [args.labelId] }),
  ),
  issueRemoveLabel: allow({ id, labelId: id }, (args, checks) =>
    checks.update(args.id, { removedLabelIds: [args.labelId] }),
  ),
  issueRelationCreate: allow(
    { input: z.strictObject({ type: z.string(), ...harmless('id issueId relatedIssueId') }) },
    async ({ input }, checks) => {
      if (!['blocks', 'related', 'similar'].includes(input.type)) await checks.detour('duplicate');
    },
  ),
  commentCreate: allow(
    { input: z.strictObject({ ...commentFields, issueId: id, ...harmless('id parentId') }) },
    ({ input }, checks) => checks.newComment(input.issueId, input.body),
  ),
  commentUpdate: allow({ id, input: z.strictObject(commentFields) }, (args, checks) => {
    checks.rules.checkComment(args.input.body);
    return checks.existingComment(args.id);
  }),
  commentDelete: allow({ id }, (args, checks) => checks.existingComment(args.id)),
  attachmentCreate: allow(
    { input: z.strictObject({ ...link, ...harmless('subtitle iconUrl metadata') }) },
    ({ input }, checks) => checkLink(input.url, checks),
  ),
  attachmentLinkURL: allow(link, ({ url }, checks) => checkLink(url, checks)),
  attachmentLinkGitHubPR: allow({ ...link, ...harmless('linkKind') }, (_, checks) => checks.detour('link')),
  fileUpload: allow(harmless('contentType filename size makePublic metaData')),
  reactionCreate: allow({ input: z.strictObject(harmless('id emoji commentId issueId')) }),
};

/** Throws unless every one of them is allowed. */
export async function checkMutations(mutations: Mutation[], checks: Checks): Promise<void> {
  for (const { name, args } of mutations) {
    const check = Object.hasOwn(MUTATIONS, name) ? MUTATIONS[name] : undefined;
    if (!check)
      throw forbidden(
        `${name} is not a mutation that agents may use. These are: ${Object.keys(MUTATIONS).join(', ')}.`,
      );
    await check(name, args, checks);
  }
}

import * as z from 'zod';

// The parts of GitHub's answers that are read. What a gate depends on has no fallback: an odd answer is an error.

const text = z.string().nullish();
const user = z.object({ login: z.string() }).nullish();
const authored = { id: z.int(), user, author_association: text, body: text };

export const repositoryRecord = z.object({
  default_branch: z.string(),
  private: z.boolean(),
  permissions: z.object({ push: z.boolean() }).nullish(),
});

export const pullRecord = z.object({
  number: z.int(),
  html_url: z.string().max(500),
  state: z.enum(['open', 'closed']),
  merged_at: text,
  body: text,
  draft: z.boolean().default(false),
  user,
  head: z.object({
    sha: z.string().regex(/^[0-9a-f]{7,64}$/),
    ref: z.string(),
    repo: z.object({ full_name: z.string() }).nullish(),
  }),
  base: z.object({ ref: z.string(), repo: z.object({ full_name: z.string() }).nullish() }),
  labels: z.array(z.object({ name: z.string() })).default([]),
  mergeable: z.boolean().nullish(),
  mergeable_state: text,
  merge_commit_sha: text,
});

export const checkRunsPage = z.object({
  total_count: z.int(),
  check_runs: z.array(
    z.object({
      id: z.int(),
      name: z.string(),
      status: z.string(),
      conclusion: text,
      details_url: text,
      app: z.object({ slug: text }).nullish(),
      check_suite: z.object({ id: z.int() }).nullish(),
      output: z.object({ title: text, summary: text, text, annotations_count: z.int().nullish() }).nullish(),
    }),
  ),
});

export const statusesPage = z.object({
  total_count: z.int(),
  statuses: z.array(z.object({ context: z.string(), state: z.string(), description: text, target_url: text })),
});

export const annotationRecord = z.object({ path: z.string(), start_line: z.int().nullish(), message: text });
export const reviewRecord = z.object({ ...authored, state: z.string() });
export const commentRecord = z.object({
  ...authored,
  path: text,
  line: z.int().nullish(),
  pull_request_review_id: z.int().nullish(),
});

export const threadsAnswer = z.object({
  repository: z.object({
    pullRequest: z.object({
      reviewThreads: z.object({
        nodes: z.array(z.object({ isResolved: z.boolean() })),
        pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: text }),
      }),
    }),
  }),
});

export type PullRecord = z.infer<typeof pullRecord>;
export type Review = z.infer<typeof reviewRecord>;

import * as z from 'zod';
import type { ToolSpec } from '../agents/protocol.ts';
import * as schemas from './arguments.ts';
import { type Answer, type Call, invalid, type Tool, ToolError } from './tool.ts';

export interface Entry {
  description: string;
  schema: z.ZodType;
  /** The kinds of tracker that it works with, if not all. */
  trackers?: string[];
  /** Offered where the workflow has no `tools` section. */
  byDefault?: true;
  run(args: unknown, call: Call): Promise<Answer>;
}

type About = Omit<Entry, 'schema' | 'run'>;

/** A tool's code is loaded when it is first called. */
const entry = <S extends z.ZodType>(schema: S, load: () => Promise<Tool<S>>, about: About): Entry => ({
  ...about,
  schema,
  async run(args, call) {
    const parsed = schema.safeParse(args ?? {});
    if (parsed.success) return (await load())(parsed.data, call);
    throw invalid(
      parsed.error.issues.map(({ path, message }) => `${path.join('.') || 'arguments'}: ${message}.`).join(' '),
    );
  },
});

export const TOOLS: Record<string, Entry> = {
  workspace_list_files: entry(schemas.listFiles, async () => (await import('./workspace.ts')).listFiles, {
    description: 'Lists the files and folders of your workspace.',
  }),
  workspace_read_file: entry(schemas.readFile, async () => (await import('./workspace.ts')).readFile, {
    description: 'Reads a text file of your workspace, or some of its lines.',
  }),
  workspace_search: entry(schemas.search, async () => (await import('./workspace.ts')).search, {
    description: "Finds the lines that hold a text in your workspace's files.",
  }),
  issue_update: entry(schemas.issueUpdate, async () => (await import('./issues.ts')).update, {
    description: "Changes an issue's title, description, state, priority or labels. What you leave out stays as it is.",
    trackers: ['local', 'linear', 'github'],
  }),
  issue_comment: entry(schemas.issueComment, async () => (await import('./issues.ts')).comment, {
    description: 'Comments on your issue, or on another of this project.',
    trackers: ['local', 'linear', 'github'],
  }),
  pr_comment: entry(schemas.pullComment, async () => (await import('./pull-comment.ts')).comment, {
    description: "Comments on your issue's pull request, or on another of this repository.",
  }),
  linear_graphql: entry(
    schemas.linearGraphql,
    async () => (await import('../services/linear/tool/tool.ts')).linearGraphql,
    {
      description:
        "Sends one GraphQL query or mutation to Linear with the daemon's credentials. Mutations are limited to issues, their labels, relations and attachments, and your own comments.",
      trackers: ['linear'],
      byDefault: true,
    },
  ),
  github_api: entry(schemas.githubApi, async () => (await import('../services/github/tool/tool.ts')).githubApi, {
    description:
      "Sends one request to GitHub's REST API with the daemon's credentials. Writes are limited to this repository's issues and pull requests, their labels, and your own comments.",
    trackers: ['github'],
    byDefault: true,
  }),
  ask_operator: entry(
    schemas.askOperator,
    async () => () => Promise.reject(new ToolError('failed', 'This agent cannot pass a question on.')),
    {
      description:
        'Asks the person who runs this work a question. Your work stops until the answer comes, which may take hours, so ask only when you cannot go on without it.',
      byDefault: true,
    },
  ),
};

export function specOf(name: string, { description, schema }: Entry): ToolSpec {
  const { $schema: _, ...parameters } = z.toJSONSchema(schema);
  return { name, description, parameters };
}

import { z } from 'zod';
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

import * as schemas from './arguments.ts';
import type { Entry } from './entry.ts';
import { entry } from './entry.ts';
import type { UpdateRules } from './issues.ts';
import { ToolError } from './tool.ts';

// The tools that belong to no service.

export const WORKSPACE_TOOLS: Record<string, Entry> = {
  workspace_list_files: entry(schemas.listFiles, async () => (await import('./workspace.ts')).listFiles, {
    description: 'Lists the files and folders of your workspace.',
  }),
  workspace_read_file: entry(schemas.readFile, async () => (await import('./workspace.ts')).readFile, {
    description: 'Reads a text file of your workspace, or some of its lines.',
  }),
  workspace_search: entry(schemas.search, async () => (await import('./workspace.ts')).search, {
    description: "Finds the lines that hold a text in your workspace's files.",
  }),
};

export const issueTools = (ownRules?: () => Promise<UpdateRules>): Record<string, Entry> => ({
  issue_update: entry(schemas.issueUpdate, async () => (await import('./issues.ts')).updater(await ownRules?.()), {
    description: "Changes an issue's title, description, state, priority or labels. What you leave out stays as it is.",
  }),
  issue_comment: entry(schemas.issueComment, async () => (await import('./issues.ts')).comment, {
    description: 'Comments on your issue, or on another of this project.',
  }),
});

export const PULL_TOOLS: Record<string, Entry> = {
  pr_comment: entry(schemas.pullComment, async () => (await import('./pull-comment.ts')).comment, {
    description: "Comments on your issue's pull request, or on another of this repository.",
  }),
};

export const OPERATOR_TOOLS: Record<string, Entry> = {
  report_outcome: entry(schemas.reportOutcome, async () => (await import('./outcome.ts')).reportOutcome, {
    description:
      'Says how your work ended: done, blocked, or with nothing to change. Call it once, as the last thing that you do.',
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

import { z } from 'zod';
import { ms, path, script } from './fields.ts';

export const workspace = z.object({
  root: path
    .optional()
    .describe('Holds one folder for each issue. Defaults to a folder for this workflow in `~/.continuo/workspaces`.'),
  auto_clear: z
    .boolean()
    .default(false)
    .describe('Remove a workspace as soon as its issue reaches `completion_state`.'),
});

export const hooks = z.object({
  after_create: script
    .optional()
    .describe('Fills a new workspace. If it fails, so does the attempt, and the folder is deleted.'),
  before_run: script.optional().describe('Runs before each attempt. If it fails, so does the attempt.'),
  after_run: script.optional().describe('Runs after each attempt. A failure is logged.'),
  before_remove: script.optional().describe('Runs before a workspace is removed. A failure is logged.'),
  timeout_ms: ms.default(60_000).describe('After this long a hook is killed, with all that it started.'),
});

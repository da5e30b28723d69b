import * as z from 'zod';
import { ms, name, path, script } from '../settings/fields.ts';
import { portRangeOf } from './port-range.ts';

const PORT_RANGE = 'must be two ports from 1024 to 65535, the lower one first, such as 41000-41999.';

/** It would be on git's command line, and in the workspace's own settings for the agent to read. */
const hasNoLogin = (url: string): boolean => !/^https?:\/\/[^/]*@|^\w+:\/\/[^/]*:[^/]*@/i.test(url);

const staysInside = (relative: string): boolean =>
  !relative.startsWith('/') &&
  !relative.includes('\n') &&
  !relative.split('/').some((part) => part === '..' || part === '.git') &&
  /[^./]/.test(relative);

export const workspace = z.object({
  root: path
    .optional()
    .describe('Holds one folder for each issue. Defaults to a folder for this workflow in `~/.continuo/workspaces`.'),
  checkout_kind: z
    .enum(['directory', 'linked_worktree', 'discrete_clone'])
    .default('directory')
    .describe(
      "What a new workspace is: an empty folder, a git worktree or a clone, the last two on the issue's own branch.",
    ),
  clone_url: z
    .string()
    .trim()
    .max(2000)
    .refine(hasNoLogin, 'must not hold a user name or password. Use SSH or a git credential helper.')
    .optional()
    .describe('The repository to clone. Worktrees share one bare clone of it.'),
  source_repo_path: path
    .optional()
    .describe('A repository on this machine to use instead. With neither, it is the one that holds the workflow.'),
  base_branch: name
    .regex(/^[^-\s][^\s]*$/, 'must be the name of a branch.')
    .optional()
    .describe("What an issue's branch starts from. Defaults to the repository's default branch."),
  sync_on_reuse: z
    .boolean()
    .default(true)
    .describe('Fetch before each later attempt in a worktree or clone, and fast-forward where that loses nothing.'),
  transient_paths: z
    .array(z.string().max(500).refine(staysInside, 'must be a path inside the workspace.'))
    .max(100)
    .default([])
    .describe('Files and folders that are deleted from a workspace before it is reused or saved.'),
  submodules: z.boolean().optional().describe('Set to `false` to leave the submodules of a worktree or clone empty.'),
  copy_files: z
    .array(z.string().max(500).refine(staysInside, 'must be a path or glob inside the repository, such as .env.test.'))
    .max(100)
    .optional()
    .describe('Globs of untracked files, such as `.env.test`, to copy into each workspace. They never enter a commit.'),
  port_range: z
    .string({ error: PORT_RANGE })
    .max(50)
    .refine((text) => portRangeOf(text) !== null, PORT_RANGE)
    .optional()
    .describe('Such as `41000-41999`. Each running issue gets a block of these ports, from `CONTINUO_PORT` on.'),
  ports_per_issue: z.int().min(1).max(1000).optional().describe('The size of a block of `port_range`. Defaults to 10.'),
  timeout_ms: ms.default(600_000).describe('The limit on cloning, syncing or saving a workspace.'),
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

/** Once the workflow has been read, the root is always known. */
export type WorkspaceSettings = z.output<typeof workspace> & { root: string };

export type Hooks = z.output<typeof hooks>;

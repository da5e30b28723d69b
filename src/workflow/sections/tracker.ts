import * as z from 'zod';
import { ms, name, path, secret, stateOrNone } from '../../settings/fields.ts';

export const tracker = z.object({
  kind: z.enum(['local', 'linear', 'github', 'none']).describe('Where the issues are. `none` lists nothing.'),
  path: path.default('issues').describe("The local tracker's folder."),
  endpoint: z
    .string()
    .trim()
    .min(1)
    .max(2048)
    .optional()
    .describe("The API's address. Defaults to Linear's or GitHub's own; for GitHub Enterprise, `https://HOST/api/v3`."),
  api_key: secret.optional().describe('The token. Defaults to `LINEAR_API_KEY` or `GITHUB_TOKEN`.'),
  project_slug: name
    .optional()
    .describe("Linear: only this project's issues. It is the last part of the project's address."),
  team_key: name.optional().describe("Linear: only this team's issues, such as `ENG`."),
  assignee: name
    .optional()
    .describe("Linear: only this person's issues. An email address, a display name, an id or `me`."),
  repository: name.optional().describe('GitHub: the repository, as `owner/name`.'),
  trust: z
    .enum(['collaborators', 'everyone'])
    .default('collaborators')
    .describe('Whose issues and comments may reach an agent. `everyone` lets any stranger instruct it.'),
  webhook_secret: secret.optional().describe('Accept webhooks that are signed with this, and poll when one arrives.'),
  request_timeout_ms: ms.default(30_000).describe('The time that one request to the tracker may take.'),
  active_states: z
    .array(name)
    .min(1)
    .default(['Todo', 'In Progress'])
    .describe('Issues in these states are worked on. On GitHub the default is `open`.'),
  terminal_states: z
    .array(name)
    .default(['Done', 'Closed', 'Cancelled', 'Canceled', 'Duplicate'])
    .describe(
      'An issue in one of these is finished: its agent is stopped and its workspace removed. On GitHub, `closed` always is.',
    ),
  backlog_states: z
    .array(name)
    .default([])
    .describe('Issues in these states are shown, but not worked on. On Linear the default is `Backlog`.'),
  required_labels: z
    .array(z.string().trim().max(200))
    .default([])
    .describe('An issue must have all of these to start or go on.'),
  working_state: stateOrNone
    .optional()
    .describe(
      'Where an issue is moved when work starts. Defaults to In Progress if that is active and `completion_state` is set; `""` for no move.',
    ),
  completion_state: stateOrNone
    .optional()
    .describe(
      'Where an issue is moved after one good turn. Without it, turns go on for as long as the issue stays active.',
    ),
  failed_state: stateOrNone
    .optional()
    .describe('Where an issue is moved when its retries are used up. Without it, the issue is paused.'),
});

export const polling = z.object({
  interval_ms: ms.default(30_000).describe('The time between polls of the tracker.'),
});

import { z } from 'zod';

// The one source of the settings' types, their JSON Schema and their reference page. Besides a
// description, a field's metadata may say how its value is read:
//   role: 'path'      `~` and `$VAR` are expanded, and it is relative to the file that sets it
//   role: 'script'    shell or Liquid text, taken as written
//   role: 'secret'    never shown, and kept out of agents' environments

/** Node's timers overflow past this, a little under 25 days. */
const LONGEST_MS = 2 ** 31 - 1;

const name = z.string().trim().min(1).max(200);
const path = z.string().min(1).max(4096).meta({ role: 'path' });
const script = z.string().meta({ role: 'script' });
const secret = z.string().min(1).max(4096).meta({ role: 'secret' });
const ms = z.int().min(1).max(LONGEST_MS);
const msOrOff = z.int().max(LONGEST_MS);
const count = z.int().min(0);
const stateOrNone = z.string().trim().max(200);

const tracker = z.object({
  kind: z.enum(['local']).describe('Where the issues are.'),
  path: path.default('issues').describe("The local tracker's folder."),
  active_states: z
    .array(name)
    .min(1)
    .default(['Todo', 'In Progress'])
    .describe('Issues in these states are worked on.'),
  terminal_states: z
    .array(name)
    .default(['Done', 'Closed', 'Cancelled', 'Canceled', 'Duplicate'])
    .describe('An issue in one of these is finished: its agent is stopped and its workspace removed.'),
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

const polling = z.object({
  interval_ms: ms.default(30_000).describe('The time between polls of the tracker.'),
});

const workspace = z.object({
  root: path
    .optional()
    .describe('Holds one folder for each issue. Defaults to a folder for this workflow in `~/.continuo/workspaces`.'),
  auto_clear: z
    .boolean()
    .default(false)
    .describe('Remove a workspace as soon as its issue reaches `completion_state`.'),
});

const hooks = z.object({
  after_create: script
    .optional()
    .describe('Fills a new workspace. If it fails, so does the attempt, and the folder is deleted.'),
  before_run: script.optional().describe('Runs before each attempt. If it fails, so does the attempt.'),
  after_run: script.optional().describe('Runs after each attempt. A failure is logged.'),
  before_remove: script.optional().describe('Runs before a workspace is removed. A failure is logged.'),
  timeout_ms: ms.default(60_000).describe('After this long a hook is killed, with all that it started.'),
});

const agent = z.object({
  max_concurrent_agents: count.default(10).describe('How many agents may run at once.'),
  max_concurrent_agents_by_state: z
    .record(name, z.int().min(1))
    .default({})
    .meta({ dropsBadEntries: true })
    .describe('A lower limit for the issues in a state.'),
  max_turns: z.int().min(1).default(20).describe('Turns in one attempt.'),
  continuation_prompt: script
    .optional()
    .describe('The Liquid template for every turn of a conversation but its first.'),
  max_retries: count.default(5).describe('Retries after failures in a row; 0 for no limit.'),
  max_retry_backoff_ms: ms
    .default(300_000)
    .describe('The wait after a failure starts at 10 s, and doubles up to this.'),
  max_no_progress_turns: count
    .default(3)
    .describe('Pause an issue after this many turns in a row that change nothing; 0 for no limit.'),
  turn_timeout_ms: msOrOff
    .default(3_600_000)
    .describe("Wall-clock limit on all of an attempt's turns together; 0 for none."),
  stall_timeout_ms: msOrOff
    .default(300_000)
    .describe('How long an agent may be silent outside a tool call; 0 for no limit.'),
  tool_timeout_ms: msOrOff.default(1_800_000).describe('How long a tool call may be silent; 0 for no limit.'),
  abort_grace_ms: ms.default(5000).describe('The wait between asking an agent to abort and SIGTERM.'),
  kill_grace_ms: ms.default(5000).describe('The wait between SIGTERM and SIGKILL.'),
  max_output_bytes: z
    .int()
    .min(1024)
    .default(2 ** 30)
    .describe('An agent or hook that prints more than this is ended.'),
  on_shutdown: z
    .enum(['stop', 'keep'])
    .default('stop')
    .describe('Whether agents are stopped with the daemon, or work on until the next one.'),
  orphan_timeout_ms: ms.default(1_800_000).describe('How long agents work on with no daemon.'),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/, 'must be a variable name'), z.string().max(65_536))
    .default({})
    .describe('More variables for agents.'),
});

const pi = z.object({
  command: script
    .trim()
    .min(1)
    .optional()
    .describe("The shell command that starts Pi, without its flags. Defaults to Continuo's own copy."),
  model: z
    .object({
      provider: name.describe("Pi's name for the provider."),
      model_id: name.describe("The provider's name for the model."),
    })
    .optional()
    .describe("Defaults to the model in the user's Pi settings."),
  thinking_level: z
    .enum(['off', 'minimal', 'low', 'medium', 'high', 'xhigh', 'max'])
    .optional()
    .describe('How hard the model thinks.'),
  extension_paths: z.array(path).default([]).describe("Extensions to load besides Continuo's. No others are."),
  workspace_guard: z.boolean().default(true).describe('Block tool calls that name a path outside the workspace.'),
  proof: z.boolean().default(true).describe('Write `proof/events.jsonl` and `proof/summary.json`.'),
  auto_compaction: z.boolean().default(true).describe('Let Pi compact a conversation that nears its context limit.'),
  response_timeout_ms: ms.default(60_000).describe('How long Pi may take to answer a command, start-up included.'),
});

const budget = z.object({
  max_turns_per_state: count
    .default(100)
    .describe('Turns that an issue may take in one tracker state, over all attempts; 0 for no limit.'),
  max_tokens_per_issue: z.int().positive().optional().describe('Tokens for one issue, cached ones included.'),
  max_cost_usd_per_issue: z
    .number()
    .positive()
    .optional()
    .describe('Dollars for one issue, as the agent reports them.'),
  max_cost_usd_per_day: z.number().positive().optional().describe('Dollars for all issues in one UTC day.'),
});

const retention = z.object({
  days: z.number().positive().default(30).describe("How long the journal, and attempts' history and files, are kept."),
  max_attempts: z.int().min(1).default(2000).describe('The most attempts that are kept, however recent.'),
});

const server = z.object({
  port: z.int().min(0).max(65_535).default(0).describe('0 picks a free port. A change needs a restart.'),
  token: secret.optional().describe('The token that steering needs. Defaults to one made in the state directory.'),
});

export const settingsSchema = z.object({
  tracker,
  polling: polling.prefault({}),
  workspace: workspace.prefault({}),
  hooks: hooks.prefault({}),
  agent: agent.prefault({}),
  pi: pi.prefault({}),
  budget: budget.prefault({}),
  retention: retention.prefault({}),
  server: server.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;

/** A node of the settings' JSON Schema. */
export interface Shape {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: string[];
  properties?: Record<string, Shape>;
  additionalProperties?: Shape | boolean;
  items?: Shape;
  role?: 'path' | 'script' | 'secret';
  dropsBadEntries?: boolean;
  minimum?: number;
}

let shape: Shape | undefined;

export function settingsShape(): Shape {
  shape ??= z.toJSONSchema(settingsSchema, { io: 'input' }) as Shape;
  return shape;
}

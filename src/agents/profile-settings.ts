import * as z from 'zod';
import { ms, msOrOff, name, script, secret } from '../settings/fields.ts';

const TRANSPORTS = ['pi', 'app_server', 'codex_exec', 'claude_code', 'local_cli', 'openai_chat'] as const;

export type Transport = (typeof TRANSPORTS)[number];

const MAX_PROFILES = 200;

export const command = script.trim().min(1).max(16_384);

export const variables = z.record(
  z.string().regex(/^[A-Za-z_]\w*$/, 'must be a variable name'),
  z.string().max(65_536),
);

/** Codex owns these values, and judges them itself. */
const policy = z.union([name, z.record(name, z.unknown())], 'must be a word, or a section of "key: value" lines.');

const modelFields = {
  model: name.optional().describe("The model, by the agent's own name for it. For Pi, `provider/model`."),
  reasoning_level: name.optional().describe("How hard the model thinks, in the agent's own words."),
  models: z.array(name).max(1000).optional().describe('The models that `continuo models` lists.'),
  models_command: command.optional().describe('A shell command that prints more of them, as JSON or one a line.'),
  fetch_models: z
    .boolean()
    .optional()
    .describe('Whether `continuo models` asks for more than `models`. It does by default.'),
};

const codexFields = {
  approval_policy: policy.optional().describe('When Codex asks for approval. By default, `never`.'),
  on_approval: z
    .enum(['accept', 'decline'])
    .optional()
    .describe(
      'The answer when Codex asks. By default, `accept` if the policy is `never` or `auto`, and otherwise `decline`.',
    ),
  thread_sandbox: name.optional().describe('`read-only`, `workspace-write` (the default) or `danger-full-access`.'),
  turn_sandbox_policy: policy
    .optional()
    .describe("One of those words, or Codex's full policy. By default, `thread_sandbox`."),
  network_access: z
    .boolean()
    .optional()
    .describe("Whether commands in Codex's sandbox may use the network. By default, not."),
};

export const codex = z.object({
  command: command.default('codex app-server').describe('The shell command that starts the app-server.'),
  ...modelFields,
  ...codexFields,
  turn_timeout_ms: msOrOff.default(3_600_000).describe('How long Codex may be silent within a turn; 0 for no limit.'),
  read_timeout_ms: ms.default(60_000).describe('How long Codex may take to answer a request, start-up included.'),
});

const profile = z.object({
  description: z.string().max(2000).optional().describe("What it is good for. It is shown in a team's roster."),
  kind: name
    .optional()
    .describe('`pi`, `codex`, `claude`, a provider such as `openai`, or any other word for a command.'),
  transport: z
    .enum([...TRANSPORTS, 'rpc', 'acp', 'acpx'])
    .optional()
    .describe('How it is run. By default, as suits `kind`. `rpc` is `pi`; a profile with `acp` or `acpx` is left out.'),
  command: command.optional().describe('The shell command that starts it.'),
  prompt: script.optional().describe('A Liquid template that is added to the first prompt.'),
  fallbacks: z
    .array(name)
    .max(20)
    .optional()
    .describe("The profiles to take, in order, while a provider's limit holds this one."),
  env: variables.optional().describe('More variables, over those of `agent.env`.'),
  ...modelFields,
  base_url: z
    .url({ protocol: /^https?$/, error: 'must be an http or https address.' })
    .max(2000)
    .optional()
    .describe("The provider's address, for `openai_chat` and `claude_code`."),
  api_key: secret.optional().describe("The provider's key, for the same two."),
  turn_timeout_ms: msOrOff.optional().describe('Takes the place of `agent.turn_timeout_ms`.'),
  stall_timeout_ms: msOrOff.optional().describe('Takes the place of `agent.stall_timeout_ms`.'),
  read_timeout_ms: ms.optional().describe('How long it may take to answer a request, start-up included.'),
  ...codexFields,
  permission_mode: name.optional().describe("Claude Code's permission mode. By default, `acceptEdits`."),
  allowed_tools: z.array(name).max(200).optional().describe('What Claude Code may use unasked. By default, `Bash`.'),
  interaction_mode: z
    .enum(['one_shot', 'interactive'])
    .optional()
    .describe('Whether a command is run for each turn (the default), or stays for all of them.'),
  prompt_mode: z.enum(['env', 'stdin', 'tmux_paste']).optional().describe('How a command is given the prompt.'),
  use_tmux: z.boolean().optional().describe('Run the command in a terminal that you can attach to.'),
  tmux_session_prefix: z
    .string()
    .regex(/^\w[\w-]{0,23}$/, 'must be at most 24 letters, digits, dashes and underscores.')
    .optional()
    .describe("Starts the tmux session's name. By default, `continuo`."),
  completion_sentinel: name
    .regex(/^[^\n]*$/, 'must be one line.')
    .optional()
    .describe('A line with which a command ends its turn.'),
  idle_timeout_ms: msOrOff
    .optional()
    .describe(
      'The silence that ends the turn of a command that does not exit; 0 for none. By default 30000, where there is no sentinel.',
    ),
});

export type ProfileSettings = z.output<typeof profile>;

export const profilesOf = <Entry extends z.ZodType>(entry: Entry) =>
  z
    .record(name, entry)
    .refine((all) => Object.keys(all).length <= MAX_PROFILES, `must have at most ${MAX_PROFILES} profiles.`);

export const agents = z.object({
  default: name.optional().describe('The profile for an issue that no rule names one for. By default, the first.'),
  by_state: z.record(name, name).default({}).describe('The profile for the issues in a state.'),
  by_label: z
    .record(name, name)
    .default({})
    .describe('The profile for the issues with a label. `by_state` comes first.'),
  profiles: profilesOf(profile).optional().describe('The agents, by name. Given but empty, no issue is started.'),
});

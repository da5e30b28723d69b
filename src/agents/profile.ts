import type { Template } from '../prompts/defaults.ts';
import type { Settings } from '../workflow/schema.ts';

/** Limits that take the place of the `agent` section's. Zero or less is no limit. */
export interface Timeouts {
  attemptMs?: number;
  responseMs?: number;
  stallMs?: number;
  /** A ceiling on any silence within a turn, a tool's included. */
  silenceMs?: number;
}

export interface ModelSources {
  listed: string[];
  command?: string;
  fetches: boolean;
}

/** Profiles are stored with an attempt, so they hold no variable's value, and what is added to them must be optional. */
export interface Common {
  /** Its name in the settings, where its `env` and `api_key` are. A profile that is made from another has that one's. */
  entry?: string;
  description?: string;
  /** Added to the first prompt of a conversation. */
  prompt?: Template;
  /** Whether that prompt also lists the other profiles. */
  leadsTeam?: boolean;
  /** Whether it is kept from starting agents of its own. */
  solo?: boolean;
  fallbacks?: string[];
  timeouts?: Timeouts;
  models?: ModelSources;
}

export type PiProfile = Common & {
  protocol: 'pi';
  /** An OpenAI-compatible service that takes the place of the user's own providers. */
  endpoint?: string;
} & Omit<Settings['pi'], 'model_routing'>;

export interface CodexProfile extends Common {
  protocol: 'codex' | 'codex_exec';
  command: string;
  model?: string;
  effort?: string;
  /** These three are in the spelling of today's Codex. */
  approvalPolicy: string | Record<string, unknown>;
  threadSandbox: string;
  turnSandbox: { type: string; writableRoots?: string[] } & Record<string, unknown>;
  approves: boolean;
}

export interface ClaudeProfile extends Common {
  protocol: 'claude';
  command: string;
  model?: string;
  effort?: string;
  endpoint?: string;
  permissionMode?: string;
  allowedTools: string[];
}

export interface CommandProfile extends Common {
  protocol: 'command';
  command: string;
  model?: string;
  effort?: string;
  interactive: boolean;
  promptMode: 'env' | 'stdin' | 'tmux_paste';
  /** Set if it runs under tmux. */
  tmuxPrefix?: string;
  sentinel?: string;
  idleMs?: number;
}

/** One agent, as the workflow sets it up. */
export type Profile = PiProfile | CodexProfile | ClaudeProfile | CommandProfile;

/** The variable in which a profile's `api_key` reaches its launcher. */
export const API_KEY_VARIABLE = 'CONTINUO_MODEL_API_KEY';

import { codexPoliciesOf } from '../agents/codex/policies.ts';
import { thinkingLevel } from '../agents/pi/settings.ts';
import type { CommandProfile, PiProfile, Profile } from '../agents/profile.ts';
import type { ProfileSettings, Transport } from '../agents/profile-settings.ts';
import type { Settings } from './schema.ts';

/** The OpenAI-compatible services that `kind` can name. */
const ENDPOINTS = new Map(
  Object.entries({
    openai: 'https://api.openai.com/v1',
    openrouter: 'https://openrouter.ai/api/v1',
    kimi: 'https://api.moonshot.ai/v1',
    moonshot: 'https://api.moonshot.ai/v1',
    moonshotai: 'https://api.moonshot.ai/v1',
    mistral: 'https://api.mistral.ai/v1',
    deepseek: 'https://api.deepseek.com',
    cerebras: 'https://api.cerebras.ai/v1',
    gemini: 'https://generativelanguage.googleapis.com/v1beta/openai',
    zai: 'https://api.z.ai/api/paas/v4',
    minimax: 'https://api.minimax.io/v1',
    venice: 'https://api.venice.ai/api/v1',
    groq: 'https://api.groq.com/openai/v1',
  }),
);

const DEFAULT_IDLE_MS = 30_000;
const SANDBOX_KEYS = ['thread_sandbox', 'turn_sandbox_policy', 'network_access'] as const;
const COMMAND_KEYS = [
  'interaction_mode',
  'prompt_mode',
  'use_tmux',
  'tmux_session_prefix',
  'completion_sentinel',
  'idle_timeout_ms',
] as const;

/** The keys that only some transports read. */
export const OWN_KEYS: Record<Transport, readonly (keyof ProfileSettings)[]> = {
  pi: [],
  app_server: [...SANDBOX_KEYS, 'approval_policy', 'on_approval'],
  codex_exec: SANDBOX_KEYS,
  claude_code: ['base_url', 'api_key', 'permission_mode', 'allowed_tools'],
  local_cli: COMMAND_KEYS,
  openai_chat: ['base_url', 'api_key'],
};

export const endpointOf = ({ base_url, kind = 'openai' }: ProfileSettings): string | undefined =>
  base_url ?? ENDPOINTS.get(kind.toLowerCase().replace(/^kimi-.*/, 'kimi'));

/** The agent that a command starts, where its program has the usual name. */
export const kindOfCommand = (command = ''): string | undefined =>
  /^(?:\w+=\S*\s+)*(?:\S*\/)?(pi|codex|claude)(?:\s|$)/.exec(command)?.[1];

/** Null for one that is not built. */
export function transportOf(written: ProfileSettings, name: string): Transport | null {
  const { transport, command = '' } = written;
  const kind = (written.kind ?? kindOfCommand(command) ?? (command ? '' : name)).toLowerCase();
  if (transport === 'rpc') return 'pi';
  if (transport === 'acp' || transport === 'acpx') return null;
  if (transport) return transport;
  if (kind === 'acp' || kind === 'acpx') return null;
  if (kind === 'pi') return 'pi';
  if (COMMAND_KEYS.some((key) => written[key])) return 'local_cli';
  if (kind === 'codex') return /\sexec(\s|$)/.test(command) ? 'codex_exec' : 'app_server';
  if (kind === 'claude') return 'claude_code';
  const isProvider = kind === 'openai-compatible' || endpointOf({ kind }) !== undefined;
  return !command && (written.base_url || (written.kind && isProvider)) ? 'openai_chat' : 'local_cli';
}

function piOf(
  { command, model, reasoning_level }: ProfileSettings,
  { model_routing: _, ...pi }: Settings['pi'],
): PiProfile {
  const [, provider = pi.model?.provider ?? '', id] = /^(?:([^/]+)\/)?(.+)$/.exec(model ?? '') ?? [];
  return {
    ...pi,
    protocol: 'pi',
    command: command ?? pi.command,
    model: id ? { provider, model_id: id } : pi.model,
    thinking_level: thinkingLevel.safeParse(reasoning_level).data ?? pi.thinking_level,
  };
}

function commandOf(written: ProfileSettings): CommandProfile {
  const { use_tmux: usesTmux, completion_sentinel: sentinel } = written;
  const interactive = written.interaction_mode === 'interactive';
  const withoutTmux = interactive ? 'stdin' : 'env';
  const promptMode = written.prompt_mode ?? (usesTmux && interactive ? 'tmux_paste' : withoutTmux);
  const isPasted = promptMode === 'tmux_paste';
  // A command that exits when it is done is not cut short for being quiet.
  const idleMs = interactive || isPasted ? (written.idle_timeout_ms ?? (sentinel ? 0 : DEFAULT_IDLE_MS)) : 0;
  return {
    protocol: 'command',
    command: written.command ?? '',
    model: written.model,
    effort: written.reasoning_level,
    interactive,
    promptMode,
    tmuxPrefix: usesTmux || isPasted ? (written.tmux_session_prefix ?? 'continuo') : undefined,
    sentinel,
    idleMs: Math.max(idleMs, 0),
  };
}

/** What is particular to a profile's protocol. The `pi` and `codex` sections give their own agents' defaults. */
export function protocolOf(transport: Transport, written: ProfileSettings, { pi, codex }: Settings): Profile {
  const { command, model, reasoning_level: effort } = written;
  switch (transport) {
    case 'pi':
      return piOf(written, pi);
    case 'openai_chat':
      return {
        ...piOf(written, { ...pi, thinking_level: undefined }),
        endpoint: endpointOf(written),
        model: { provider: 'endpoint', model_id: model ?? written.models?.[0] ?? '' },
      };
    case 'app_server':
    case 'codex_exec':
      return {
        protocol: transport === 'app_server' ? 'codex' : 'codex_exec',
        command: command ?? (transport === 'app_server' ? codex.command : 'codex'),
        model: model ?? codex.model,
        effort: effort ?? codex.reasoning_level,
        ...codexPoliciesOf({ ...codex, ...written }),
        timeouts: { silenceMs: codex.turn_timeout_ms, responseMs: codex.read_timeout_ms },
      };
    case 'claude_code':
      return {
        protocol: 'claude',
        command: command ?? 'claude',
        model,
        effort,
        endpoint: written.base_url,
        permissionMode: written.permission_mode,
        allowedTools: written.allowed_tools ?? ['Bash'],
      };
    case 'local_cli':
      return commandOf(written);
  }
}

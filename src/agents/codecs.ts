import { claudeCodec } from './claude/codec.ts';
import { codexCodec } from './codex/codec.ts';
import { codexExecCodec } from './codex_exec/codec.ts';
import { commandCodec } from './command/codec.ts';
import { piCodec } from './pi/codec.ts';
import type { Profile } from './profile.ts';
import type { Codec } from './protocol.ts';

export const CODECS: Record<Profile['protocol'], Codec> = {
  pi: piCodec,
  codex: codexCodec,
  codex_exec: codexExecCodec,
  claude: claudeCodec,
  command: commandCodec,
};

import { claudeLauncher } from './claude/launcher.ts';
import { codexExecLauncher, codexLauncher } from './codex/launcher.ts';
import { commandLauncher } from './command/launcher.ts';
import { piLauncher } from './pi/launcher.ts';
import type { Profile } from './profile.ts';
import type { Launcher } from './protocol.ts';

export const LAUNCHERS: Record<Profile['protocol'], Launcher> = {
  pi: piLauncher,
  codex: codexLauncher,
  codex_exec: codexExecLauncher,
  claude: claudeLauncher,
  command: commandLauncher,
};

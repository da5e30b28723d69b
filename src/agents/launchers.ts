import { piLauncher } from './pi/launcher.ts';
import type { Profile } from './profile.ts';
import type { Launcher } from './protocol.ts';

export const LAUNCHERS: Record<Profile['protocol'], Launcher> = { pi: piLauncher };

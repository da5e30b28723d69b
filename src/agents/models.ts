import { messageOf } from '../../machines/domain/failure.ts';
import type { Host } from '../hosts/host.ts';
import type { Environment } from '../settings/environment.ts';
import { descriptionOf } from './list.ts';
import { launcherOf } from './load.ts';
import { namesIn } from './model-lists.ts';
import type { Profile } from './profile.ts';
import { outputOf } from './program.ts';

export interface Models {
  models: string[];
  /** Why no more could be found. */
  problem: string | null;
}

const MAX_MODELS = 2000;

async function discover(profile: Profile, env: Environment, host: Host): Promise<string[]> {
  const { command, fetches } = profile.models ?? {};
  if (!fetches) return [];
  if (command) return namesIn(await outputOf(command, env, host, 'models_command failed'));
  return (await launcherOf(profile)).models?.(profile, env, host) ?? [];
}

/** The model that a profile is set to use, as its `model` key would be written. */
export const modelOf = (profile: Profile): string | null => descriptionOf(profile).modelOf(profile) ?? null;

/** Never rejects: what is written in the settings is listed whatever else fails. */
export async function modelsOf(profile: Profile, env: Environment, host: Host): Promise<Models> {
  const written = [modelOf(profile) ?? [], profile.models?.listed ?? []].flat();
  const listing = (found: string[]): string[] => [...new Set([...written, ...found])].slice(0, MAX_MODELS);
  try {
    return { models: listing(await discover(profile, env, host)), problem: null };
  } catch (error) {
    return { models: listing([]), problem: messageOf(error) };
  }
}

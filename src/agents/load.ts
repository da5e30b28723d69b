import type { Profile } from './profile.ts';
import type { Codec, Launcher } from './protocol.ts';

// A protocol's code is found by its folder's name, so that a pool thread never loads the descriptions and their schemas.

const codecs = new Map<string, Promise<Codec>>();

export function codecOf({ protocol }: Pick<Profile, 'protocol'>): Promise<Codec> {
  const codec = codecs.get(protocol) ?? import(`./${protocol}/codec.ts`).then((module) => module.codec);
  codecs.set(protocol, codec);
  return codec;
}

export const launcherOf = async ({ protocol }: Pick<Profile, 'protocol'>): Promise<Launcher> =>
  (await import(`./${protocol}/launcher.ts`)).launcher;

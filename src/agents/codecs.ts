import { piCodec } from './pi/codec.ts';
import type { Profile } from './profile.ts';
import type { Codec } from './protocol.ts';

export const CODECS: Record<Profile['protocol'], Codec> = { pi: piCodec };

import type { Settings } from '../workflow/schema.ts';

export type PiProfile = { protocol: 'pi' } & Settings['pi'];

/** One agent, as the workflow sets it up. */
export type Profile = PiProfile;

import type { Environment } from '../../settings/environment.ts';

/** What hooks and prompts that were written for Itervox call the port. */
export const itervoxVariables = (port: number): Environment => ({ ITERVOX_PORT: String(port) });

import { existsSync, mkdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';

const WRITABLE_BY_OTHERS = 0o022;

const nearestExisting = (path) => (existsSync(path) ? path : nearestExisting(dirname(path)));

/** This user's cache, or null if none can be had that nobody else can write to: what is kept there gets run. */
export function cacheFolder() {
  try {
    const base = process.env.XDG_CACHE_HOME || '';
    const folder = join(isAbsolute(base) ? base : join(homedir(), '.cache'), 'continuo');
    // Under sudo the home may be another user's, who could then no longer write to their own cache.
    if (!isAbsolute(folder) || statSync(nearestExisting(folder)).uid !== process.getuid()) return null;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = statSync(folder);
    return uid === process.getuid() && !(mode & WRITABLE_BY_OTHERS) ? folder : null;
  } catch {
    return null;
  }
}

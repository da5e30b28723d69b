import { readFileSync } from 'node:fs';
import type { Host } from '../hosts/host.ts';

const TIMEOUT_MS = 120_000;

/** Worked out on the host, since a question for each file would take a round trip each. */
export async function remoteFingerprint(host: Host, folder: string): Promise<string> {
  const script = readFileSync(new URL('./fingerprint.sh', import.meta.url), 'utf8');
  const { code, stdout } = await host.run('sh', ['-c', script], { cwd: folder, env: {}, timeoutMs: TIMEOUT_MS });
  return code === 0 ? stdout.replaceAll(/\s+/g, '-') : 'unreadable';
}

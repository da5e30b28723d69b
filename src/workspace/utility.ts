import type { Host } from '../hosts/host.ts';

const TIMEOUT_MS = 600_000;

/** What one of the system's file utilities prints. Throws with its complaint if it fails. */
export async function utility(host: Pick<Host, 'run'>, program: string, args: string[]): Promise<string> {
  const { code, stdout, stderr } = await host.run(program, args, {
    env: { PATH: process.env.PATH },
    timeoutMs: TIMEOUT_MS,
  });
  if (code !== 0) throw new Error(`${program} failed: ${stderr.trim().slice(-500) || 'it took too long'}`);
  return stdout;
}

/** The bytes that a file or folder takes on the disk, or null if that cannot be told. */
export const sizeOf = (host: Pick<Host, 'run'>, path: string): Promise<number | null> =>
  utility(host, 'du', ['-sk', path]).then(
    (printed) => Number.parseInt(printed, 10) * 1024,
    () => null,
  );

import type { Host } from '../../hosts/host.ts';
import { parseObject } from '../records.ts';

const TIMEOUT_MS = 60_000;
const MAX_HEADER_BYTES = 16_384;

const REPLACE_HEADER = `{ printf '%s\\n' "$2"; tail -n +2 "$1"; } >"$1.new" && mv "$1.new" "$1"`;

/** Pi works in the folder that a session's first line names, which is another once a project is moved or copied. */
export async function pointSessionAt(workspace: string, file: string, host: Host): Promise<void> {
  const options = { env: { PATH: process.env.PATH }, timeoutMs: TIMEOUT_MS };
  const { stdout } = await host.run('head', ['-c', String(MAX_HEADER_BYTES), file], options);
  const header: { cwd?: unknown } | null = parseObject(stdout.split('\n')[0] ?? '');
  if (typeof header?.cwd !== 'string' || header.cwd === workspace) return;
  const { code, stderr } = await host.run(
    'sh',
    ['-c', REPLACE_HEADER, 'sh', file, JSON.stringify({ ...header, cwd: workspace })],
    options,
  );
  if (code !== 0) throw new Error(`The conversation cannot be taken to ${workspace}: ${stderr.trim().slice(-500)}`);
}

import { join, resolve } from 'node:path';
import type { Files } from '../hosts/host.ts';

const MAX_POINTER_BYTES = 16_384;

/** As `git worktree prune` would, but for this worktree alone, and only if the repository points back to it. */
export async function unregisterWorktree(files: Files, path: string): Promise<void> {
  const pointer = join(path, '.git');
  if ((await files.kindOf(pointer)) !== 'file') return;
  const target = /^gitdir: (.*\/worktrees\/[^/\n]+)$/m.exec((await files.read(pointer, MAX_POINTER_BYTES)) ?? '')?.[1];
  const entry = target && resolve(path, target);
  const back = entry && (await files.read(join(entry, 'gitdir'), MAX_POINTER_BYTES));
  if (entry && back && resolve(entry, back.trim()) === pointer) await files.remove(entry);
}

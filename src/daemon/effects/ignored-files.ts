import { join } from 'node:path';
import { ignoredListOf } from '../../workspace/folders.ts';
import type { Parts } from '../parts.ts';
import { gitIn } from './plain-git.ts';

/** Notes what git ignores in a workspace before its first agent starts. Verification may rely on that, and on no more. */
export async function noteIgnoredFiles(parts: Parts, workspace: string): Promise<void> {
  const { files } = parts.host;
  const note = ignoredListOf(workspace);
  if ((await files.kindOf(note)) || !(await files.kindOf(join(workspace, '.git')))) return;
  const listed = await gitIn(parts, workspace)(
    'ls-files',
    '-z',
    '--others',
    '--ignored',
    '--exclude-standard',
    '--directory',
  );
  await files.write(note, listed.replaceAll('\0', '\n'));
}

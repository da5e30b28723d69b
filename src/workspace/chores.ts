import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Issue } from '../../machines/domain/issue.ts';
import type { Chore } from '../../machines/domain/policy.ts';
import type { HookRun } from '../../machines/ports.ts';
import { shellWord } from '../../machines/rules/wording.ts';
import type { Revision } from '../workflow/revision.ts';
import type { Settings } from '../workflow/schema.ts';
import { folderName, OWN_FOLDER } from './folders.ts';

type Setup = Pick<Revision, 'workspace' | 'folder' | 'scope'>;

const REF_NAME = /^(?!.*(\.\.|\/[./]|\.lock(\/|$)|[./]$))[\p{L}\p{N}_][\p{L}\p{N}_./+-]{0,199}$/u;
const TRUNKS = ['main', 'master', 'HEAD'];

/** The tracker's suggestion if that is a fit name, or else one of our own that no other issue has. */
export function branchOf(
  { identifier, branchName }: Pick<Issue, 'identifier' | 'branchName'>,
  path: string,
  base: string | undefined,
): string {
  if (branchName && REF_NAME.test(branchName) && ![...TRUNKS, base].includes(branchName)) return branchName;
  const number = /^#(\d+)$/.exec(identifier)?.[1];
  const folder = basename(path) || folderName(identifier);
  const name = number && folder === folderName(identifier) ? `issue-${number}` : folder;
  return `continuo/${REF_NAME.test(name) ? name : name.replaceAll('.', '_dot_')}`;
}

/** Whether a branch is named for this issue, as `fix/eng-7-login` is for ENG-7 and `issue-12` for #12. */
export function isBranchOf(
  branch: string,
  { identifier, branchName }: Pick<Issue, 'identifier' | 'branchName'>,
): boolean {
  const words = (text: string): string =>
    `-${text
      .toLowerCase()
      .split(/[^\p{L}\p{N}.]+/u)
      .filter(Boolean)
      .join('-')}-`;
  const isShared = TRUNKS.includes(branch) || /^(release|stable|v\d)/i.test(branch);
  const number = /^#(\d+)$/.exec(identifier)?.[1];
  // A bare number also ends names such as oauth-2.
  const isNamed = number
    ? new RegExp(`(^|/|(issue|gh)[-_]?)${number}($|[-_/])`, 'i').test(branch)
    : words(branch).includes(words(identifier));
  return REF_NAME.test(branch) && !isShared && (branch === branchName || isNamed);
}

/** Where the code comes from. A `clone_url` with no scheme or host is a path. */
export function sourceOf({ workspace, folder }: Pick<Setup, 'workspace' | 'folder'>): {
  location: string;
  isUrl: boolean;
} {
  const { clone_url: url, source_repo_path: local, checkout_kind: kind } = workspace;
  if (!url || (local && kind === 'linked_worktree')) return { location: local ?? folder, isUrl: false };
  return { location: /^[^/]+:/.test(url) ? url : resolve(folder, url), isUrl: true };
}

export function choresOf({
  checkout_kind: kind,
  sync_on_reuse: sync,
  transient_paths: transient,
}: Setup['workspace']): Chore[] {
  const isGit = kind !== 'directory';
  const refreshes = (isGit && sync) || transient.length > 0;
  return [...(isGit ? ['checkout' as const] : []), ...(refreshes ? ['refresh' as const] : []), 'rescue'];
}

export function choreScript(setup: Setup, { name, path, owner, destination }: HookRun, pr: Settings['pr']): string {
  const { workspace, scope } = setup;
  const own = join(dirname(path), OWN_FOLDER);
  const { location, isUrl } = sourceOf(setup);
  const mirror = createHash('sha256').update(`${scope}\n${location}`).digest('hex').slice(0, 16);
  const variables = {
    KIND: workspace.checkout_kind,
    SOURCE: location,
    MIRROR: isUrl ? join(own, 'repositories', `${mirror}.git`) : '',
    BASE: destination.base ?? workspace.base_branch ?? '',
    BRANCH: destination.branch ?? '',
    REMOTE: pr.remote,
    MESSAGE: destination.message ?? '',
    AUTHOR_NAME: pr.author_name ?? '',
    AUTHOR_EMAIL: pr.author_email ?? '',
    FORGET: destination.forReview ? 'yes' : '',
    SYNC: workspace.checkout_kind !== 'directory' && workspace.sync_on_reuse ? 'yes' : '',
    TRANSIENT: workspace.transient_paths.join('\n'),
    RESCUE: join(own, 'rescued', `${basename(path)}-${owner}`),
  };
  const assignments = Object.entries(variables).map(([variable, value]) => `${variable}=${shellWord(value)}`);
  return [readFileSync(new URL('./chores.sh', import.meta.url), 'utf8'), ...assignments, name].join('\n');
}

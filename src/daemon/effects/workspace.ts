import { type IssueName, type IssueSummary, isAmong } from '../../../machines/domain/issue.ts';
import type { Ports } from '../../../machines/ports.ts';
import { unlessLost } from '../../hosts/link.ts';
import type { Revision } from '../../workflow/revision.ts';
import { Folders, folderName } from '../../workspace/folders.ts';
import { remoteFingerprint } from '../../workspace/remote-fingerprint.ts';
import { onEachHost, onHostOf } from '../on-host.ts';
import type { Parts } from '../parts.ts';

export const foldersOf = ({ host }: Parts, { workspace, scope }: Revision): Folders =>
  new Folders(host.files, workspace.root, scope);

/** Asks by id where it can: a tracker may hold thousands of finished issues, and few of them have a workspace. */
export async function finishedOn(parts: Parts): Promise<IssueSummary[]> {
  const { revisionId, policy } = parts.live.current;
  const { owners, unowned } = await foldersOf(parts, parts.revision(revisionId)).survey();
  const tracker = await parts.tracker();
  const owned = (await tracker.byIds(owners.map(({ id }) => id))).issues;
  const terminal = (await tracker.byStates(unowned.length > 0 ? policy.terminalStates : [])).issues;
  const adopted = terminal.filter(({ identifier }) => unowned.includes(folderName(identifier)));
  // What an issue left behind when it moved to another host may be the only copy of that work, and stays.
  const isHere = (id: string): boolean => (parts.store.history.issue(id)?.ledger.host ?? null) === parts.host.name;
  return [...owned, ...adopted].filter(({ id, state }) => isAmong(state, policy.terminalStates) && isHere(id));
}

function fingerprint({ host, pool }: Parts, path: string): Promise<string> {
  return host.name === null ? pool.run('fingerprint', path) : unlessLost(remoteFingerprint(host, path), 'unreadable');
}

export function workspaceEffects(parts: Parts): Ports['workspace'] {
  function folders(issue: IssueName, revision: string): Folders {
    const there = onHostOf(parts, issue);
    return foldersOf(there, there.revision(revision));
  }
  return {
    prepare: ({ issue, revision }) => folders(issue, revision).prepare(issue),
    seal: ({ issue, revision, path }) => folders(issue, revision).seal(path, issue),
    locate: ({ issue, revision }) => folders(issue, revision).locate(issue),
    remove: ({ issue, revision, path }) => folders(issue, revision).remove(path, issue),
    finished: async () => [await finishedOn(parts), ...(await onEachHost(parts, finishedOn))].flat(),
    fingerprint: ({ issue, path }) => fingerprint(onHostOf(parts, issue), path),
  };
}

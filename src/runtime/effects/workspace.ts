import { type IssueName, type IssueSummary, isAmong } from '../../../machines/domain/issue.ts';
import type { Ports } from '../../../machines/ports.ts';
import { unlessLost } from '../../hosts/link.ts';
import type { Revision } from '../../workflow/revision.ts';
import { Folders, folderName } from '../../workspace/folders.ts';
import { remoteFingerprint } from '../../workspace/remote-fingerprint.ts';
import { onEachHost, onHostOf } from '../on-host.ts';
import type { Services } from '../services.ts';

export const foldersOf = ({ host }: Services, { workspace, scope }: Revision): Folders =>
  new Folders(host.files, workspace.root, scope);

/** Asks by id where it can: a tracker may hold thousands of finished issues, and few of them have a workspace. */
export async function finishedOn(services: Services): Promise<IssueSummary[]> {
  const { revisionId, policy } = services.live.current;
  const { owners, unowned } = await foldersOf(services, services.revision(revisionId)).survey();
  const tracker = await services.tracker();
  const owned = (await tracker.byIds(owners.map(({ id }) => id))).issues;
  const terminal = (await tracker.byStates(unowned.length > 0 ? policy.terminalStates : [])).issues;
  const adopted = terminal.filter(({ identifier }) => unowned.includes(folderName(identifier)));
  // What an issue left behind when it moved to another host may be the only copy of that work, and stays.
  const isHere = (id: string): boolean =>
    (services.store.history.issue(id)?.ledger.host ?? null) === services.host.name;
  return [...owned, ...adopted].filter(({ id, state }) => isAmong(state, policy.terminalStates) && isHere(id));
}

function fingerprint({ host, pool }: Services, path: string): Promise<string> {
  return host.name === null ? pool.run('fingerprint', path) : unlessLost(remoteFingerprint(host, path), 'unreadable');
}

export function workspaceEffects(services: Services): Ports['workspace'] {
  function folders(issue: IssueName, revision: string): Folders {
    const there = onHostOf(services, issue);
    return foldersOf(there, there.revision(revision));
  }
  return {
    prepare: ({ issue, revision }) => folders(issue, revision).prepare(issue),
    seal: ({ issue, revision, path }) => folders(issue, revision).seal(path, issue),
    locate: ({ issue, revision }) => folders(issue, revision).locate(issue),
    remove: ({ issue, revision, path }) => folders(issue, revision).remove(path, issue),
    finished: async () => [await finishedOn(services), ...(await onEachHost(services, finishedOn))].flat(),
    fingerprint: ({ issue, path }) => fingerprint(onHostOf(services, issue), path),
  };
}

import { type IssueSummary, isAmong } from '../../../machines/domain/issue.ts';
import type { Ports } from '../../../machines/ports.ts';
import type { Revision } from '../../workflow/revision.ts';
import { Folders, folderName } from '../../workspace/folders.ts';
import type { Services } from '../services.ts';

export const foldersOf = ({ host }: Services, { workspace, scope }: Revision): Folders =>
  new Folders(host.files, workspace.root, scope);

/** Asks by id where it can: a tracker may hold thousands of finished issues, and few of them have a workspace. */
async function finished(services: Services): Promise<IssueSummary[]> {
  const { revision, policy } = services.live.current;
  const { owners, unowned } = await foldersOf(services, revision).survey();
  const tracker = await services.tracker();
  const owned = (await tracker.byIds(owners.map(({ id }) => id))).issues;
  const terminal = (await tracker.byStates(unowned.length > 0 ? policy.terminalStates : [])).issues;
  const adopted = terminal.filter(({ identifier }) => unowned.includes(folderName(identifier)));
  return [...owned, ...adopted].filter(({ state }) => isAmong(state, policy.terminalStates));
}

export function workspaceEffects(services: Services): Ports['workspace'] {
  const folders = (revision: string): Folders => foldersOf(services, services.revision(revision));
  return {
    prepare: ({ issue, revision }) => folders(revision).prepare(issue),
    seal: ({ issue, revision, path }) => folders(revision).seal(path, issue),
    locate: ({ issue, revision }) => folders(revision).locate(issue),
    remove: ({ issue, revision, path }) => folders(revision).remove(path, issue),
    finished: () => finished(services),
    fingerprint: ({ path }) => services.pool.run('fingerprint', path),
  };
}

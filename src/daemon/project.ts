import { existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Whereabouts } from '../store/project.ts';
import { StateDir } from '../store/state-dir.ts';
import type { Store } from '../store/store.ts';
import type { Revision } from '../workflow/revision.ts';
import type { Project } from '../workspace/deeds.ts';
import { holds } from '../workspace/folders.ts';
import { Workspaces } from '../workspace/workspaces.ts';
import type { Log } from './log.ts';
import type { Parts } from './parts.ts';

const ATTEMPTS_RECALLED = 1000;

/** Has the records follow a project that was moved or copied, and says so. */
export function settleProject(store: Store, workflowPath: string, dir: StateDir, log: Log): Whereabouts {
  const here = { folder: realpathSync(dirname(workflowPath)), stateDir: dir.path };
  store.atomically(() => {
    const former = store.project.settle(here);
    const from = former && (former.folder === here.folder ? former.stateDir : former.folder);
    if (from) log.info(`this project's state was last used in ${from}; its issues keep their work`);
  });
  return here;
}

/** The project as the workspaces on this host need to know it. */
function projectOn({ store, host, whereabouts }: Parts, scope: string): Project {
  const { project, history } = store;
  const lastWorkspaceOf = (issueId: string): string | null => {
    const ledger = history.issue(issueId)?.ledger;
    return ledger?.host === host.name ? ledger.workspace : null;
  };
  return {
    id: project.id,
    scope,
    holder: whereabouts,
    isAlive: (stateDir) => existsSync(new StateDir(stateDir).database),
    roots: () => project.roots(host.name),
    rememberRoot(root) {
      if (!project.roots(host.name).includes(root)) store.withNextCommit(() => project.addRoot(host.name, root));
    },
    lastWorkspaceOf,
    recall({ id, identifier }, path) {
      const isKnown =
        lastWorkspaceOf(id) === path ||
        history.attemptsOf(id, ATTEMPTS_RECALLED).some(({ workspace }) => workspace === path);
      // What is outside the project did not come along in a copy, and is still the original's.
      const stateDir = (!holds(whereabouts.folder, path) && project.formerStateDir) || whereabouts.stateDir;
      return {
        project: isKnown ? project.id : null,
        holder: { ...whereabouts, stateDir },
        made: isKnown && project.hasMadeWorkspace(identifier),
      };
    },
  };
}

export const workspacesOf = (parts: Parts, { workspace, scope }: Revision): Workspaces =>
  new Workspaces(parts.host, workspace.root, projectOn(parts, scope));

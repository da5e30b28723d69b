import { existsSync } from 'node:fs';
import { runLocally } from '../../src/hosts/local.ts';
import { localFiles } from '../../src/hosts/local-files.ts';
import { Workspaces } from '../../src/workspace/workspaces.ts';

export const named = (identifier, id = identifier) => ({ id, identifier });

/** A project with no records but its roots. Its state directory counts as alive if that folder exists. */
export function aProject(fields = {}) {
  const roots = new Set();
  const project = {
    id: '1111111111111111',
    scope: 'local:/one/issues',
    holder: { folder: '/one', stateDir: '/one/state' },
    isAlive: existsSync,
    roots: () => [...roots],
    rememberRoot: (root) => roots.add(root),
    lastWorkspaceOf: () => null,
    recall: () => ({ project: null, holder: project.holder, made: false }),
    ...fields,
  };
  return project;
}

export const under = (root, project = aProject()) =>
  new Workspaces({ files: localFiles, run: runLocally }, root, project);

/** A workspace that is made and sealed. */
export async function made(workspaces, issue) {
  const { path } = await workspaces.prepare(issue);
  await workspaces.seal(path, issue);
  return path;
}

import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { LocalHost } from '../../src/hosts/local.ts';
import { givenBranch } from '../../src/workspace/branches.ts';
import { choreScript } from '../../src/workspace/chores.ts';
import { cleanEnvironment, scratch, sh, writeFiles } from '../support/system.ts';

const SEED = `git init -q -b main person && cd person && echo one > text && printf '\\0one' > binary && echo ignored > .gitignore
  git add . && git commit -qm Start && git clone -q --bare . ../remote.git && git remote add origin "$PWD/../remote.git"`;

/** A folder that holds `remote.git`, and `person`, a clone of it. */
export function repositories() {
  const folder = scratch();
  sh(folder, SEED);
  return folder;
}

/** A workspace whose folder and branch have this name, and whose chores are run with no daemon. A chore resolves with its output. */
export function workspaceIn(folder, settings, { name = 'work', branch = name, isMade = true, env } = {}) {
  const path = `${folder}/${name}`;
  const workspace = { checkout_kind: 'discrete_clone', sync_on_reuse: true, transient_paths: [], ...settings };
  return {
    path,
    async chore(chore) {
      const given = (await givenBranch(new LocalHost(folder), path)) ?? branch;
      const destination = ['align', 'publish'].includes(chore) ? { branch: given, base: 'main', message: 'Work' } : {};
      const run = { name: chore, path, owner: 'owner', destination, branch: given, isMade, projectId: 'project' };
      mkdirSync(path, { recursive: true });
      writeFiles(folder, {
        [`jobs/${name}/script`]: choreScript({ folder, scope: '', workspace }, run, { remote: 'origin' }),
      });
      const options = { cwd: path, env: { ...cleanEnvironment(folder), GIT_TERMINAL_PROMPT: '0', ...env } };
      return (await promisify(execFile)('sh', [`${folder}/jobs/${name}/script`], options)).stdout.trim();
    },
    agent: (script) => sh(path, script),
    person: (script) => sh(`${folder}/person`, `git fetch -q && ${script}`),
    remote: (script) => sh(`${folder}/remote.git`, script),
  };
}

/** A worktree or a clone of `person`, the user's own repository. */
export const ofPerson = (folder, kind = 'linked_worktree') => ({
  checkout_kind: kind,
  source_repo_path: `${folder}/person`,
});

/** The same, checked out, in a new folder of repositories in which `before` has run. */
export async function checkedOut(kind, { before = ':', settings = {}, ...options } = {}) {
  const folder = repositories();
  sh(`${folder}/person`, before);
  const workspace = workspaceIn(folder, { ...ofPerson(folder, kind), ...settings }, options);
  return { ...workspace, folder, said: await workspace.chore('checkout') };
}

export const KINDS = ['linked_worktree', 'discrete_clone'];

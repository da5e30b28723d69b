import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cleanEnvironment, scratch, sh } from '../support/system.ts';
import { checkedOut, KINDS, ofPerson, repositories, workspaceIn } from './by-hand.ts';

const WORK = 'echo mine > text && git commit -qam Mine && touch unsaved';
const STATE = 'git branch --show-current; git log -1 --format=%s; git status -s';
const checksumOf = (folder) => sh(folder, 'find . -type f | sort | xargs cksum | cksum');

describe.each(KINDS)('in a %s', (kind) => {
  test('the locks of a killed git are removed', async () => {
    const { agent, chore } = await checkedOut(kind);
    agent('for name in index HEAD config refs/heads/work; do touch "$(git rev-parse --git-path $name).lock"; done');
    await chore('mend');
    expect(agent(`${WORK} && git config a.b c && ${STATE}`)).toBe('work\nMine\n?? unsaved');
  });

  test('a lost repository is made again at the commit that the files came from', async () => {
    const { agent, person, chore, folder } = await checkedOut(kind);
    agent(`${WORK}; [ -f .git ] || rm .git/HEAD`);
    person('touch theirs && git add . && git commit -qm Theirs && git push -q origin main');
    sh(folder, 'rm -rf person && git clone -q remote.git person');
    await chore('mend');
    expect(agent(STATE)).toBe('work\nStart\n M text\n?? unsaved');
  });
});

test("the user's own locks stay, and so does one whose git still runs", async () => {
  const { agent, chore, folder, path } = await checkedOut('linked_worktree');
  sh(folder, 'touch person/.git/index.lock person/.git/HEAD.lock');
  await chore('refresh');
  expect(sh(folder, 'ls person/.git | grep lock')).toBe('HEAD.lock\nindex.lock');

  const lock = `${agent('echo mine > text; git rev-parse --absolute-git-dir')}/index.lock`;
  const git = spawn('git', ['commit', '-a'], { cwd: path, env: { ...cleanEnvironment(folder), GIT_EDITOR: 'cat #' } });
  onTestFinished(() => Promise.all([once(git, 'exit'), git.stdin.end()]));
  await expect.poll(() => existsSync(lock)).toBe(true);
  await expect(chore('mend')).rejects.toThrow('a git that still runs');
  expect(existsSync(lock)).toBe(true);
});

test.each(['rebase', 'merge'])('a half-done %s is left to its conversation, or saved and undone', async (operation) => {
  const { agent, person, chore } = await checkedOut('discrete_clone');
  person('echo theirs > text && git commit -qam Theirs && git push -q origin main');
  agent(`echo mine > text && git commit -qam Mine && git fetch -q && ! git ${operation} origin/main 2>&1`);
  await chore('mend');
  expect(agent('git status -s')).toBe('UU text');
  expect([await chore('refresh'), agent(STATE)]).toEqual([expect.stringContaining('.bundle'), 'work\nMine']);
});

describe.each([
  ["the user's repository", ofPerson],
  ['a shared clone', () => ({ checkout_kind: 'linked_worktree', clone_url: 'remote.git' })],
])('a worktree of %s keeps its files, commits and branch', (_, settingsFor) => {
  async function worked() {
    const folder = repositories();
    const workspace = workspaceIn(folder, settingsFor(folder));
    await workspace.chore('checkout');
    workspace.agent(WORK);
    return { ...workspace, folder, next: `${scratch()}/next` };
  }

  test.each(['mv', 'cp -a'])('after %s of the project', async (command) => {
    const { folder, next } = await worked();
    sh(folder, `${command} ${folder} ${next} && mkdir -p ${folder}`);
    const before = checksumOf(folder);
    const { chore, agent } = workspaceIn(next, settingsFor(next));
    await chore('mend');
    expect(agent(`${STATE}; git add -A; git commit -qm More`)).toBe('work\nMine\n?? unsaved');
    expect(checksumOf(folder)).toBe(before);
  });

  test('when only its folder is copied, and leaves the original on its own branch', async () => {
    const original = await worked();
    const { folder } = original;
    sh(folder, 'cp -a work twin && cp .continuo/work.branch .continuo/twin.branch');
    const { chore, agent } = workspaceIn(folder, settingsFor(folder), { name: 'twin' });
    await chore('mend');
    expect(agent(`${STATE}; git add -A; git commit -qm More`)).toBe('work-2\nMine\n?? unsaved');
    expect(original.agent(STATE)).toBe('work\nMine\n?? unsaved');
  });
});

test('a copy of a workspace joins the copy of the project, with commits that were made after that copy', async () => {
  const original = await checkedOut('linked_worktree');
  const next = scratch();
  sh(original.folder, `cp -a person ${next}/person`);
  original.agent(WORK);
  sh(original.folder, `cp -a work ${next}/twin`);
  const before = checksumOf(original.folder);
  const { chore, agent } = workspaceIn(next, ofPerson(next), { name: 'twin', branch: 'work' });
  await chore('mend');
  expect(agent(`${STATE}; git add -A; git commit -qm More`)).toBe('work\nMine\n?? unsaved');
  expect(checksumOf(original.folder)).toBe(before);
});

test('a worktree whose .git was deleted gets its entry back', async () => {
  const { agent, chore } = await checkedOut('linked_worktree');
  agent(`${WORK} && git add unsaved && rm .git`);
  await chore('mend');
  expect(agent(STATE)).toBe('work\nMine\nA  unsaved');
});

test('a clone follows a source with no remote to its new place', async () => {
  const { folder } = await checkedOut('discrete_clone', { before: 'git remote remove origin' });
  sh(folder, 'mv person moved && cd moved && echo two > text && git commit -qam Two');
  const { chore, agent } = workspaceIn(folder, { source_repo_path: `${folder}/moved` });
  await chore('refresh');
  expect(agent('cat text')).toBe('two');
});

test('a folder that was found is not rebuilt, and a source that is gone is named', async () => {
  const { folder, chore } = await checkedOut('linked_worktree');
  sh(folder, 'cp -a work found');
  const found = workspaceIn(folder, ofPerson(folder), { name: 'found', isMade: false });
  await expect(found.chore('mend')).rejects.toThrow('Continuo did not check it out');
  sh(folder, 'cmp work/.git found/.git && rm -rf person');
  await expect(chore('mend')).rejects.toThrow('person is not a git repository. Put it back');
});

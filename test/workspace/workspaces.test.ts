import { existsSync, readdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LocalHost } from '../../src/hosts/local.ts';
import { expireRescued, rescuePath } from '../../src/workspace/rescued.ts';
import { need, scratch, sh, writeFiles } from '../support/system.ts';
import { aProject, made, named, under } from './projects.ts';

const A = named('A');
const OTHER = {
  id: '2222222222222222',
  scope: 'local:/two/issues',
  holder: { folder: '/two', stateDir: '/two/state' },
};

/** Deletes a folder and makes another of its name, which the file system's clock can tell from the first. */
async function replace(context, path, files) {
  const { birthtimeMs } = statSync(path);
  need(context, 'a file system that tells when a folder was made', birthtimeMs > 0);
  await expect
    .poll(() => {
      rmSync(path, { recursive: true });
      writeFiles(path, files);
      return statSync(path).birthtimeMs - birthtimeMs;
    })
    .toBeGreaterThan(1);
}

test.each(['..', '.', '../../x', '/etc', '.continuo'])(
  'the workspace of %j is directly under the root',
  async (identifier) => {
    const root = scratch();
    expect(dirname((await under(root).prepare(named(identifier))).path)).toBe(root);
  },
);

test('a workspace is reused once it is sealed, and made anew before that', async () => {
  const workspaces = under(join(scratch(), 'not/yet'));
  const { path } = await workspaces.prepare(A);
  writeFiles(path, { half: '' });
  expect([await workspaces.prepare(A), readdirSync(path)]).toEqual([{ path, fresh: true }, []]);
  await workspaces.seal(path, A);
  expect(await workspaces.prepare(A)).toEqual({ path, fresh: false });
});

test('two projects that share a root never share a folder, even in a race', async () => {
  const root = scratch();
  const [one, two] = [under(root), under(root, aProject(OTHER))];
  const paths = (await Promise.all([one.prepare(A), two.prepare(A)])).map(({ path }) => path);
  expect(paths.map((path) => basename(path)).sort()).toEqual(['A', expect.stringMatching(/^A-/)]);
  await expect(one.remove(paths[1])).rejects.toThrow('did not make');
  await one.remove(paths[0]);
  expect([await one.of(A), await two.of(A)]).toMatchObject([[], [{ path: paths[1] }]]);
});

test('a link or a file in its place is refused, and left alone', async () => {
  const root = scratch({ 'outside/precious': '', 'root/B': 'a file' });
  symlinkSync(join(root, 'outside'), join(root, 'root/A'));
  const workspaces = under(join(root, 'root'));
  await expect(workspaces.prepare(A)).rejects.toThrow('is a symbolic link');
  await expect(workspaces.prepare(named('B'))).rejects.toThrow('is a file');
  expect(await workspaces.vacate(A)).toEqual({ next: null, found: [] });
  expect(existsSync(join(root, 'outside/precious'))).toBe(true);
});

test("a damaged deed holds up its own issue, with the cure, and no other's", async () => {
  const root = scratch({ '.continuo/A.json': '{"id":', 'A/work': '' });
  await expect(under(root).prepare(A)).rejects.toThrow('A.json is damaged. Delete it');
  expect(await under(root).prepare(named('B'))).toMatchObject({ fresh: true });
});

describe('what the daemon did not make', () => {
  test('is not removed for having the name of a finished issue', async () => {
    const root = scratch({ 'A/data.db': '' });
    expect(await under(root).vacate(A)).toEqual({ next: null, found: [] });
    await expect(under(root).remove(join(root, 'A'))).rejects.toThrow('did not make');
    expect(readdirSync(root, { recursive: true })).toEqual(['A', 'A/data.db']);
  });

  test('is used as it is, and is still not removed after that', async () => {
    const root = scratch({ 'A/work': '' });
    const [workspaces, path] = [under(root), join(root, 'A')];
    expect(await workspaces.prepare(A)).toEqual({
      path,
      fresh: false,
      remark: expect.stringContaining('never removed'),
    });
    await workspaces.enter(path);
    await workspaces.prepare(A);
    expect(await workspaces.vacate(A)).toMatchObject({ next: null, found: [{ path }] });
    await expect(workspaces.remove(path)).rejects.toThrow('did not make');
    expect(readdirSync(path)).toEqual(['work']);
  });

  test('is not removed for standing where a workspace once did', async (context) => {
    const workspaces = under(scratch());
    const path = await made(workspaces, A);
    await replace(context, path, { mine: '' });
    expect(await workspaces.vacate(A)).toMatchObject({ next: null, found: [{ path }] });
    expect(await workspaces.prepare(A)).toEqual({ path, fresh: false });
    await expect(workspaces.remove(path)).rejects.toThrow('did not make');
    expect(readdirSync(path)).toEqual(['mine']);
  });

  test('does not include a workspace that a hook made anew', async (context) => {
    const workspaces = under(scratch());
    const path = await made(workspaces, A);
    await replace(context, path, { cloned: '' });
    await workspaces.enter(path);
    expect([await workspaces.lossOf(path, 'attempt'), (await workspaces.vacate(A)).next]).toEqual([null, path]);
  });
});

describe('a workspace follows its issue', () => {
  test('through a new name, which another issue may then take', async () => {
    const workspaces = under(scratch());
    const path = await made(workspaces, named('ENG-1', 'uuid'));
    expect(await workspaces.prepare(named('OPS-9', 'uuid'))).toEqual({ path, fresh: false });
    expect((await workspaces.prepare(named('ENG-1', 'another'))).path).not.toBe(path);
    expect((await workspaces.vacate(named('OPS-9', 'uuid'))).next).toBe(path);
  });

  test('through a new root, where new issues go', async () => {
    const [first, second, project] = [scratch(), scratch(), aProject()];
    const path = await made(under(first, project), A);
    const workspaces = under(second, project);
    expect(await workspaces.prepare(A)).toEqual({ path, fresh: false });
    await workspaces.enter(path);
    expect((await workspaces.prepare(named('B'))).path).toBe(join(second, 'B'));
  });

  test('through a move of the project with its root, and is still its own to remove', async () => {
    const top = scratch();
    await made(under(join(top, 'old')), A);
    renameSync(join(top, 'old'), join(top, 'new'));
    const moved = under(join(top, 'new'), aProject({ ...OTHER, id: aProject().id }));
    const path = join(top, 'new/A');
    expect([await moved.prepare(A), (await moved.vacate(A)).next]).toEqual([{ path, fresh: false }, path]);
  });

  test('through the loss of all state', async () => {
    const root = scratch();
    const path = await made(under(root), A);
    expect((await under(root, aProject({ id: OTHER.id })).vacate(A)).next).toBe(path);
  });

  test("into a copy of the project, which works in a copy and leaves the original's alone", async () => {
    const [root, stateDir] = [scratch(), scratch()];
    const original = under(root, aProject({ holder: { folder: '/one', stateDir } }));
    const path = await made(original, A);
    writeFiles(root, { 'A/work': '', '.continuo/A.branch': 'continuo/A' });
    const copy = under(root, aProject({ ...OTHER, id: aProject().id }));
    await expect(copy.assertContained(path)).rejects.toThrow(`belongs to the daemon of ${stateDir}`);
    const prepared = await copy.prepare(A);
    expect(prepared).toMatchObject({ fresh: false, remark: expect.stringContaining('in a copy') });
    expect(readdirSync(prepared.path)).toEqual(['work']);
    await copy.remove(prepared.path);
    expect(readdirSync(root, { recursive: true }).sort()).toEqual([
      '.continuo',
      '.continuo/A.branch',
      '.continuo/A.json',
      'A',
      'A/work',
    ]);
  });

  test('into a copy that has the root inside it, where each keeps its own', async () => {
    const [top, stateDir] = [scratch(), scratch()];
    const project = aProject({ holder: { folder: '/one', stateDir } });
    await made(under(join(top, 'one'), project), A);
    sh(top, 'cp -a one two');
    const copy = under(join(top, 'two'), { ...project, ...OTHER, id: project.id });
    expect(await copy.of(A)).toMatchObject([{ path: join(top, 'two/A'), isOurMaking: true }]);
  });

  test('but not to another kind of tracker, where the same id is another issue', async () => {
    const root = scratch();
    const path = await made(under(root), named('12'));
    const prepared = await under(root, aProject({ scope: 'hosted:acme/shop' })).prepare(named('12'));
    expect([prepared.fresh, prepared.path === path]).toEqual([true, false]);
  });

  test('and one that is gone is made again under its old name, with a word', async () => {
    const workspaces = under(scratch());
    const path = await made(workspaces, named('ENG-1', 'uuid'));
    rmSync(path, { recursive: true });
    expect(await workspaces.prepare(named('OPS-9', 'uuid'))).toEqual({
      path,
      fresh: true,
      remark: expect.stringContaining('is gone'),
    });
  });
});

test('a workspace that is deleted under an agent is lost, even if the agent writes there again', async (context) => {
  const workspaces = under(scratch());
  const path = await made(workspaces, A);
  await replace(context, path, { late: '' });
  const [, aside] = /deleted while the agent worked.* is in (.*)\.$/.exec(await workspaces.lossOf(path, 'attempt'));
  expect(readdirSync(aside)).toEqual(['late']);
  expect(await workspaces.lossOf(path, 'attempt')).toContain('was deleted');
  expect(await workspaces.prepare(A)).toMatchObject({ path, fresh: true });
});

test("rescued work expires by its age, and another project's does not", async () => {
  const root = scratch();
  const { id } = aProject();
  const [old, young, theirs] = [
    ['old', id],
    ['young', id],
    ['old', OTHER.id],
  ].map(([occasion, owner]) => `${rescuePath(join(root, 'A'), occasion, owner)}.bundle`);
  writeFiles('/', { [old]: '', [young]: '', [theirs]: '' });
  for (const [path, days] of [
    [old, 8],
    [young, 6],
    [theirs, 8],
  ])
    utimesSync(path, 0, Date.now() / 1000 - days * 86_400);
  expect(await expireRescued(new LocalHost(root), root, id, 7)).toEqual([old]);
  expect([old, young, theirs].map(existsSync)).toEqual([false, true, true]);
});

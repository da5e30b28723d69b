import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { localFiles } from '../../src/hosts/local-files.ts';
import { Folders, folderName } from '../../src/workspace/folders.ts';
import { scratch, writeFiles } from '../support/system.ts';

const named = (identifier) => ({ id: identifier, identifier });
const under = (root, scope = 'one') => new Folders(localFiles, root, scope);

test('a name is safe, and no two identifiers share one', () => {
  const identifier = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 300, size: 'max' }),
    fc.string({ unit: fc.constantFrom(...'./_-a ') }),
  );
  const property = fc.property(identifier, identifier, (a, b) => {
    expect(folderName(a)).toMatch(/^(?!\.)[\w.-]{1,120}$/);
    expect(folderName(a) === folderName(b)).toBe(a === b);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(folderName('ENG-42')).toBe('ENG-42');
});

test.each(['..', '.', '../../x', '/etc', '.continuo'])(
  'the workspace of %j is directly under the root',
  async (identifier) => {
    const root = scratch();
    expect(dirname((await under(root).prepare(named(identifier))).path)).toBe(root);
  },
);

test('a workspace is reused once it is sealed, and made anew before that', async () => {
  const folders = under(join(scratch(), 'not/yet'));
  const { path } = await folders.prepare(named('A'));
  writeFiles(path, { half: '' });
  expect([await folders.prepare(named('A')), readdirSync(path)]).toEqual([{ path, fresh: true }, []]);
  await folders.seal(path, named('A'));
  expect(await folders.prepare(named('A'))).toEqual({ path, fresh: false });
});

test("another tool's folder is adopted as it is", async () => {
  const root = scratch({ 'A/work': '' });
  expect([(await under(root).prepare(named('A'))).fresh, existsSync(join(root, 'A/work'))]).toEqual([false, true]);
});

test('two projects that share a root never share a folder, even in a race', async () => {
  const root = scratch();
  const [one, two] = [under(root, 'one'), under(root, 'two')];
  const paths = (await Promise.all([one.prepare(named('A')), two.prepare(named('A'))])).map(({ path }) => path);
  expect(paths.map((path) => basename(path)).sort()).toEqual(['A', expect.stringMatching(/^A-/)]);
  await one.remove(paths[0], named('A'));
  expect([await one.locate(named('A')), await two.locate(named('A'))]).toEqual([null, paths[1]]);
});

test('a link or a file in its place is refused, and left alone', async () => {
  const root = scratch({ 'outside/precious': '', 'root/B': 'a file' });
  symlinkSync(join(root, 'outside'), join(root, 'root/A'));
  const folders = under(join(root, 'root'));
  await expect(folders.prepare(named('A'))).rejects.toThrow('is a symbolic link');
  await expect(folders.locate(named('A'))).rejects.toThrow('is a symbolic link');
  await expect(folders.prepare(named('B'))).rejects.toThrow('is a file');
  expect(existsSync(join(root, 'outside/precious'))).toBe(true);
});

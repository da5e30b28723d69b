import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sh, writeFiles } from '../support/system.ts';
import { ALL_TOOLS, bench, refusal } from './bench.ts';

async function holding(files, options) {
  const made = await bench(ALL_TOOLS, options);
  writeFiles(made.workspace, files);
  return made;
}

test('lists in order, to a depth and a count, without hidden names', async () => {
  const { call } = await holding({ 'src/a b.ts': 'abc', 'src/deep/b.ts': '', '-n': 'x', '.env': 'A=1' });
  expect(await call('workspace_list_files', { max_depth: 1, path: null })).toEqual({
    ok: true,
    path: '.',
    truncated: false,
    entries: [
      { path: '-n', kind: 'file', size: 1 },
      { path: 'README.md', kind: 'file', size: 6 },
      { path: 'src', kind: 'dir' },
      { path: 'src/a b.ts', kind: 'file', size: 3 },
      { path: 'src/deep', kind: 'dir' },
    ],
  });
  const few = await call('workspace_list_files', { max_entries: 2, include_hidden: true });
  expect(few).toMatchObject({ truncated: true, entries: [{ path: '-n' }, { path: '.env' }] });
});

test('reads a range of lines, up to a length', async () => {
  const { call, workspace } = await holding({ 'a.txt': 'één\r\ntwo\r\nthree\r\n' });
  const read = (args) => call('workspace_read_file', { path: 'a.txt', ...args });
  const common = { ok: true, path: 'a.txt', total_lines: 3, end_line: 3 };
  expect(await read({ start_line: 2 })).toEqual({ ...common, start_line: 2, truncated: false, content: 'two\nthree' });
  expect(await read({ max_chars: 3, path: join(workspace, 'a.txt') })).toEqual({
    ...common,
    start_line: 1,
    truncated: true,
    content: 'één',
  });
  expect(await read({ start_line: 3, end_line: 2 })).toMatchObject(refusal('invalid_arguments', 'end_line'));
});

test('refuses what is missing, binary, too large or would never end', async () => {
  const { call, workspace } = await holding({ binary: 'a\0b', huge: 'x'.repeat(5_000_000) });
  sh(workspace, 'mkfifo pipe');
  const expected = { missing: 'does not exist', binary: 'not a text file', huge: 'larger than', pipe: 'not a file' };
  for (const [path, words] of Object.entries(expected))
    expect((await call('workspace_read_file', { path })).error.message).toContain(words);
  expect(await call('workspace_search', { query: 'x' })).toMatchObject({
    matches: [],
    searched_files: 1,
    skipped_files: 2,
  });
});

test('searches for plain text, and shows the part of a long line that matched', async () => {
  const { call } = await holding({
    'a.ts': 'x\nf(A.*)\nf(a.*)\nf(ab)',
    'min.js': `${'y'.repeat(9000)}needle${'y'.repeat(9000)}`,
  });
  const lines = async (args) =>
    (await call('workspace_search', { query: 'f(a.*)', ...args })).matches.map(({ line }) => line);
  expect(await lines()).toEqual([2, 3]);
  expect(await lines({ case_sensitive: true, path: 'a.ts' })).toEqual([3]);
  expect(await call('workspace_search', { query: 'f(', max_results: 1 })).toMatchObject({
    matches: [{ path: 'a.ts', line: 2, text: 'f(A.*)' }],
    truncated: true,
  });
  expect((await call('workspace_search', { query: 'needle' })).matches[0].text).toMatch(/^…y{100}needley{194}…$/);
});

test('no path or link leads out of the workspace', async () => {
  const { call, workspace, folder } = await holding({}, { files: { 'workspaces/A-10/private.txt': 'classified' } });
  const outside = join(folder, 'workspaces/A-10');
  symlinkSync(outside, join(workspace, 'folder'));
  symlinkSync(join(outside, 'private.txt'), join(workspace, 'file'));
  symlinkSync('README.md', join(workspace, 'inside'));
  for (const path of ['../A-10/private.txt', '../A-10/missing', outside, 'folder', 'folder/private.txt', 'file'])
    for (const [tool, args] of [
      ['workspace_read_file'],
      ['workspace_list_files'],
      ['workspace_search', { query: 'c' }],
    ])
      expect(await call(tool, { path, ...args })).toMatchObject(refusal('forbidden', 'outside the workspace'));
  expect((await call('workspace_search', { query: 'classified' })).matches).toEqual([]);
  expect((await call('workspace_list_files')).entries.map(({ kind }) => kind)).toEqual([
    'file',
    'symlink',
    'symlink',
    'symlink',
  ]);
  expect((await call('workspace_read_file', { path: 'inside' })).content).toBe('Hello');

  rmSync(workspace, { recursive: true });
  symlinkSync(outside, workspace);
  expect(await call('workspace_read_file', { path: 'private.txt' })).toMatchObject({ ok: false });
});

test('a secret cannot be spelt out by searches or short reads', async () => {
  const secret = 'sk-0123456789abcdef';
  const { call } = await holding({ 'a.txt': secret }, { env: { OPENAI_API_KEY: secret } });
  expect((await call('workspace_read_file', { path: 'a.txt', max_chars: 12 })).content).toBe('[secret]');
  expect((await call('workspace_search', { query: 'sk-01' })).matches).toEqual([]);
});

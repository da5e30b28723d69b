import picomatch from 'picomatch';
import type { Change, Tampering, Tree } from '../../machines/domain/verdict.ts';
import { clip } from '../text/redact.ts';
import { oneLine } from '../text/terminal.ts';
import type { VerifySettings } from './settings.ts';

/** Runs git in the workspace, and gives what it printed. */
export type Git = (...args: string[]) => Promise<string>;

const MAX_TAMPERING = 30;
const MAX_PATH_CHARS = 300;
const MAX_LINE_CHARS = 500;
const FILES_PER_CALL = 200;

/** Where tests usually are, for a workflow that does not say. */
const USUAL_TESTS = [
  '**/{test,tests,spec,specs,__tests__}/**',
  '*.{test,spec}.*',
  '*_{test,spec}.*',
  'test_*.py',
  '*Test{,s}.*',
];

/** The ways in which the common test runners leave a test out, or run only some. */
const SKIP = new RegExp(
  [
    /\b(it|test|describe|suite|context|specify|t|this|self)(\.\w+){0,2}\.(skip|skipIf|skipTest|only|todo|fixme|fails|failing|Skip|Skipf|SkipNow)\b/,
    /\b(xit|xtest|xdescribe|xcontext|fit|fdescribe)\s*[('"]|\b(skip|todo|only)\s*:\s*(?!false)\S|^\s*(skip|pending)\b(?!\w|\s*=)/,
    /@(pytest\.mark\.(skip|xfail)|unittest\.(skip|expectedFailure)|skip|Disabled|Ignore)|\bpytest\.(skip|xfail)\(/,
    /#\[ignore\b|\[(Ignore|Fact\(Skip)|markTestSkipped|\/\/go:build ignore/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

const DIFF = ['diff', '--no-color', '--no-ext-diff', '--no-textconv', '--ignore-submodules=none'];

interface FileChange {
  /** Null for a new file. */
  from: string | null;
  /** Null for one that is deleted. */
  to: string | null;
}

/** As in `.gitignore`: a name with no slash matches at any depth, and a folder matches all that it holds. */
export function matcherOf(globs: string[]): (path: string | null) => boolean {
  const patterns = globs.flatMap((written) => {
    const glob = written.replace(/\/+$/, '');
    const rooted = glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`;
    return [rooted, `${rooted}/**`];
  });
  const isMatch = picomatch(patterns, { dot: true, nonegate: true });
  return (path) => path !== null && isMatch(path);
}

/** Reads the output of `git diff --raw --numstat -z`. */
function parseDiff(printed: string): { files: FileChange[]; added: number; removed: number } {
  const fields = printed.split('\0').values();
  const next = (): string => fields.next().value ?? '';
  const diff = { files: [] as FileChange[], added: 0, removed: 0 };
  for (let field = next(); field !== ''; field = next()) {
    if (field.startsWith(':')) {
      const [status, path] = [field.split(' ')[4]?.[0], next()];
      diff.files.push({
        from: status === 'A' ? null : path,
        to: status === 'D' ? null : status === 'R' ? next() : path,
      });
      continue;
    }
    const [added, removed, path] = field.split('\t');
    diff.added += Number(added) || 0;
    diff.removed += Number(removed) || 0;
    // The two names of a renamed file follow.
    if (path === '') {
      next();
      next();
    }
  }
  return diff;
}

const baseOf = async (git: Git, { base }: Tree): Promise<string> =>
  base ?? (await git('hash-object', '-t', 'tree', '/dev/null')).trim();

const diffOf = async (git: Git, tree: Tree): Promise<ReturnType<typeof parseDiff>> =>
  parseDiff(await git(...DIFF, '--raw', '--numstat', '-z', '--find-renames', await baseOf(git, tree), tree.tree));

const testMatcherOf = (settings: VerifySettings): ReturnType<typeof matcherOf> =>
  matcherOf(settings.tests?.paths ?? USUAL_TESTS);

/** The test files that the change adds or edits. */
export async function testFilesOf(git: Git, tree: Tree, settings: VerifySettings): Promise<string[]> {
  const isTest = testMatcherOf(settings);
  return (await diffOf(git, tree)).files.flatMap(({ to }) => (to && isTest(to) ? to : []));
}

/** Those of these files that have more skips than before. */
async function skippingAmong(git: Git, tree: Tree, files: FileChange[]): Promise<string[]> {
  const gained = new Map<string, number>();
  for (let start = 0; start < files.length; start += FILES_PER_CALL) {
    const paths = files.slice(start, start + FILES_PER_CALL).flatMap(({ from, to }) => [from ?? [], to ?? []].flat());
    // The signs are changed so that no line of a file can pass for a header.
    const signs = ['--output-indicator-new=>', '--output-indicator-old=<', '--dst-prefix=b/'];
    const patch = await git(
      ...DIFF,
      '--text',
      '-U0',
      '--find-renames',
      ...signs,
      await baseOf(git, tree),
      tree.tree,
      '--',
      ...paths,
    );
    let path = '';
    for (const line of patch.split('\n')) {
      if (line.startsWith('+++ ')) path = line.replace(/^\+\+\+ "?b\//, '').replace(/["\t]+$/, '');
      const sign = { '>': 1, '<': -1 }[line[0] ?? ''];
      if (sign && SKIP.test(line.slice(1, MAX_LINE_CHARS))) gained.set(path, (gained.get(path) ?? 0) + sign);
    }
  }
  return [...gained].flatMap(([path, count]) => (count > 0 ? path : []));
}

async function tamperingIn(git: Git, tree: Tree, files: FileChange[], settings: VerifySettings): Promise<Tampering[]> {
  const [isTest, isProtected] = [testMatcherOf(settings), matcherOf(settings.protected_paths)];
  // A file that a test runner knows by its name is as good as deleted under another.
  const isRunByName = matcherOf(USUAL_TESTS.slice(1));
  const isGone = ({ from, to }: FileChange): boolean =>
    isTest(from) && (!isTest(to) || (isRunByName(from) && (!isRunByName(to) || to?.startsWith(`${from}.`) === true)));
  const found: [Tampering['kind'], (string | null)[]][] = [
    ['protected_path', files.flatMap(({ from, to }) => [...new Set([from, to])]).filter(isProtected)],
    ['deleted_test', files.filter(isGone).map(({ from }) => from)],
    [
      'skipped_test',
      await skippingAmong(
        git,
        tree,
        files.filter(({ to }) => isTest(to)),
      ),
    ],
  ];
  const all = found.flatMap(([kind, paths]) =>
    paths.slice(0, MAX_TAMPERING / found.length).map((path) => ({ kind, path })),
  );
  return all.map(({ kind, path }) => ({ kind, path: clip(oneLine(path ?? ''), MAX_PATH_CHARS) }));
}

/** How a tree differs from its base. Without settings, only its size is taken. */
export async function measure(git: Git, tree: Tree, settings: VerifySettings | undefined): Promise<Change> {
  const { files, added, removed } = await diffOf(git, tree);
  const size = { files: files.length, added, removed };
  if (!settings) return { ...size, testFiles: 0, isTestsOnly: false, tampering: [] };
  const isTest = testMatcherOf(settings);
  return {
    ...size,
    testFiles: files.filter(({ to }) => isTest(to)).length,
    isTestsOnly:
      files.length > 0 && files.every(({ from, to }) => [from, to].every((path) => path === null || isTest(path))),
    tampering: await tamperingIn(git, tree, files, settings),
  };
}

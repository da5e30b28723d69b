import { constants, existsSync } from 'node:fs';
import { copyFile, mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { shellWord } from '../../machines/domain/wording.ts';
import { LocalHost } from '../hosts/local.ts';
import { placeOf, UsageError } from '../settings/errors.ts';
import { defaultStateDir, StateDir } from '../store/state-dir.ts';
import { REPOSITORY, SERVICES } from '../trackers/settings.ts';
import { type CodeSource, STARTER_ISSUE, starterWorkflow, type TrackerChoice } from '../workflow/starter.ts';
import { withoutSecrets } from '../workspace/git-login.ts';
import { type Remote, repositoryAt } from '../workspace/git-remote.ts';
import { print, printJson } from './print.ts';

interface Options {
  tracker?: TrackerChoice['kind'];
  repository?: string;
  projectSlug?: string;
  teamKey?: string;
  yes?: boolean;
  force?: boolean;
  json?: boolean;
}

interface Question {
  text: string;
  flag: string;
  pattern: RegExp;
}

type Ask = (question: Question, given: string | undefined, suggestion?: string) => Promise<string>;

const KIND = { text: 'Tracker (local, linear or github)', flag: '--tracker', pattern: /^(local|linear|github)$/i };
const REPO = {
  text: 'GitHub repository (owner/name)',
  flag: '--repository',
  pattern: REPOSITORY,
};
const SLUG = {
  text: 'Linear project (its address, or the slug in it)',
  flag: '--project-slug',
  pattern: /^(?:https:\/\/linear\.app\/[^\s/]+\/project\/([\w%-]{1,200})(?:[/?#]\S*)?|[^\s/]{1,200})$/,
};
const TEAM = { text: 'Linear team (its key, such as ENG)', flag: '--team-key', pattern: /^\w{1,200}$/ };

const slugIn = (answer: string): string => SLUG.pattern.exec(answer)?.[1] ?? answer;

async function askOnTerminal({ text, pattern }: Question, suggestion = ''): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    for (;;) {
      const answer = (await terminal.question(`${text}${suggestion && ` [${suggestion}]`}: `)).trim() || suggestion;
      if (pattern.test(answer)) return answer;
      process.stderr.write(`${JSON.stringify(answer.slice(0, 200))} will not do. Try again, or leave with Ctrl-C.\n`);
    }
  } catch {
    throw new Error('\nNothing was written.');
  } finally {
    terminal.close();
  }
}

const asker =
  (isInteractive: boolean): Ask =>
  async (question, given, suggestion) => {
    if (given === undefined && isInteractive) return askOnTerminal(question, suggestion);
    const answer = given ?? suggestion;
    if (answer !== undefined && question.pattern.test(answer)) return answer;
    const problem = answer === undefined ? 'is required' : `cannot be ${JSON.stringify(answer.slice(0, 200))}`;
    throw new UsageError(`${question.flag} ${problem}. It names the ${question.text}.`);
  };

async function chooseTracker(options: Options, remote: Remote | null, ask: Ask): Promise<TrackerChoice> {
  const { repository, projectSlug, teamKey } = options;
  const implied = [repository && 'github', (projectSlug || teamKey) && 'linear', options.tracker].filter(Boolean);
  if (new Set(implied).size > 1)
    throw new UsageError(
      '--repository is for GitHub, and --project-slug and --team-key are for Linear. Choose one tracker.',
    );
  const kind = (await ask(KIND, implied[0], remote?.github ? 'github' : 'local')).toLowerCase();
  if (kind === 'local') return { kind };
  if (kind === 'github') {
    const { endpoint, repository: suggestion } = remote?.github ?? {};
    return { kind, repository: await ask(REPO, repository, suggestion), endpoint };
  }
  return {
    kind: 'linear',
    project_slug: teamKey && !projectSlug ? undefined : slugIn(await ask(SLUG, projectSlug)),
    team_key: teamKey && (await ask(TEAM, teamKey)),
  };
}

function codeSourceOf(tracker: TrackerChoice, remote: Remote | null, hasCommit: boolean): CodeSource {
  if (tracker.kind === 'github' && tracker.repository.toLowerCase() !== remote?.github?.repository.toLowerCase())
    return { cloneUrl: `${new URL(tracker.endpoint ?? 'https://github.com').origin}/${tracker.repository}.git` };
  if (remote && (tracker.kind !== 'local' || !hasCommit)) return { cloneUrl: remote.url };
  return hasCommit ? 'here' : null;
}

async function backUp(path: string): Promise<string> {
  let copy = `${path}.bak`;
  for (let number = 2; existsSync(copy); number++) copy = `${path}.${number}.bak`;
  await copyFile(path, copy, constants.COPYFILE_EXCL);
  return copy;
}

function nextSteps({ kind }: TrackerChoice, path: string): string[] {
  const file = placeOf(path) === 'WORKFLOW.md' ? '' : ` ${shellWord(placeOf(path))}`;
  const beside = (name: string): string => placeOf(join(dirname(path), name));
  return [
    kind === 'local'
      ? `Give an issue in ${beside('issues')} the state Todo.`
      : `Set ${SERVICES[kind].variable} in your shell, or in ${beside('.continuo/.env')}.`,
    ...(kind === 'github' ? ['Create the labels todo, in-progress and in-review.'] : []),
    `Try the settings: continuo check${file}`,
    `Start the daemon: continuo run${file}`,
  ];
}

export async function init(file: string, options: Options): Promise<void> {
  const path = resolve(file);
  const folder = dirname(path);
  const existing = await stat(path).catch(() => null);
  if (existing?.isDirectory()) throw new UsageError(`${placeOf(path)} is a folder. Name a file, such as WORKFLOW.md.`);
  if (existing && !options.force)
    throw new UsageError(`${placeOf(path)} already exists. Try it with "continuo check", or replace it with --force.`);
  if (!existsSync(folder)) throw new UsageError(`${placeOf(folder)} does not exist. Make that folder first.`);

  const host = new LocalHost(new StateDir(defaultStateDir(path)).jobs);
  const { remote, hasCommit } = await repositoryAt(folder, host, withoutSecrets(process.env));
  const isInteractive = Boolean(process.stdin.isTTY && process.stderr.isTTY) && !options.yes && !options.json;
  const tracker = await chooseTracker(options, remote, asker(isInteractive));

  const written = existing ? [await backUp(path), path] : [path];
  await writeFile(path, starterWorkflow(tracker, codeSourceOf(tracker, remote, hasCommit)));
  const extras = {
    '.continuo/.gitignore': '.env\nconfig.toml\nstate\n',
    ...(tracker.kind === 'local' && !existsSync(join(folder, 'issues')) && { 'issues/TASK-1.md': STARTER_ISSUE }),
  };
  for (const [name, text] of Object.entries(extras)) {
    const extra = join(folder, name);
    if (existsSync(extra)) continue;
    await mkdir(dirname(extra), { recursive: true });
    await writeFile(extra, text);
    written.push(extra);
  }

  if (options.json) printJson({ workflow: path, tracker, written });
  else {
    const steps = nextSteps(tracker, path).map((step, index) => `  ${index + 1}. ${step}`);
    print(...written.map((name) => `Wrote ${placeOf(name)}`), '', 'Next:', ...steps);
  }
}

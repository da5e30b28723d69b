import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FakeForge } from '../support/forge.ts';
import { sshHosts } from '../support/hosts.ts';
import { bash, Project, replies } from '../support/project.ts';
import { sh } from '../support/system.ts';
import { ADD_TEST, aRepository, fixWith, SHOP, scripted, TESTS, testOf } from './shop.ts';

const outcome = (status, summary) => ({ tool: { name: 'report_outcome', args: { status, summary } } });
const WRONG_THEN_RIGHT = replies(
  bash(`${ADD_TEST}; ${fixWith('n + 2')}`),
  { text: 'All tests pass.' },
  bash(fixWith('n * 2')),
  outcome('done', 'It squared the number.'),
  { text: 'Done.' },
);

function shop({ files = SHOP, steps, settings, kind = 'discrete_clone', ...options }) {
  const workspace = { checkout_kind: kind, clone_url: aRepository(files), ...settings?.workspace };
  return Project.create({
    ...options,
    settings: { ...(steps && { agents: scripted(steps) }), ...settings, workspace },
  });
}

/** The issue as the API has it, once it is handed over or needs a person. */
async function settled(daemon) {
  const look = () => daemon.get('issues/A-1');
  await expect
    .poll(async () => look().then(({ state, reason }) => state === 'In Review' || reason?.needs_person))
    .toBe(true);
  return look();
}

const run = async (options) => {
  const project = await shop(options);
  return { project, issue: await settled(await project.start()) };
};

test('real Pi is told of its wrong fix in the same conversation, and the right one is committed and proven', async () => {
  const commands = [{ name: 'build', run: 'echo built > report.txt; echo // formatted >> src/double.js' }];
  const { project, issue } = await run({
    model: WRONG_THEN_RIGHT,
    settings: { verify: { commands, tests: { ...TESTS, require: true } } },
  });
  expect(issue.evidence).toMatchObject({
    verdict: 'passed',
    is_current: true,
    runs: 2,
    summary: 'It squared the number.',
    commands: [
      { name: 'build', status: 'passed' },
      { name: 'node --test', status: 'passed' },
    ],
    proof: { status: 'proven', on_base: 'failed' },
    diff: { files: 2, added: 2, removed: 1 },
  });
  const prompts = project.requests.at(-1).filter(({ role }) => role === 'user');
  expect(prompts.map(({ text }) => text)).toEqual([
    expect.stringContaining('Work on A-1'),
    expect.stringContaining('5 !== 6'),
  ]);
  expect(sh(project.path('workspaces/A-1'), 'git status --porcelain; git ls-files; cat src/double.js')).toBe(
    'package.json\nsrc/double.js\ntest/new.test.js\ntest/old.test.js\nexport const double = (n) => n * 2;',
  );
  expect(existsSync(project.path('workspaces/.A-1.base'))).toBe(false);
  expect((await project.json('report')).total).toMatchObject({
    finished: 1,
    merged: 0,
    verified: 1,
    passed_first_time: 0,
  });
});

test('the same on an SSH host, in a worktree, with the daemon killed while a command runs', async (context) => {
  const {
    machines: [host],
    worker,
  } = await sshHosts(context, 'one');
  const wait = 'echo "$CONTINUO_VERIFYING" >> ~/ran; until [ -e ~/go ]; do sleep 0.1; done';
  const project = await shop({
    kind: 'linked_worktree',
    model: WRONG_THEN_RIGHT,
    settings: { worker, workspace: { root: '~/work' }, verify: { commands: [wait], tests: TESTS } },
  });
  host.write({ '.pi/agent/models.json': project.read('home/.pi/agent/models.json') });
  const first = await project.start();
  await expect.poll(() => host.read('ran')).toBe('work\n');
  await first.kill();
  host.write({ go: '' });
  const { evidence } = await settled(await project.start());
  expect(evidence).toMatchObject({ verdict: 'passed', runs: 2, proof: { status: 'proven' } });
  expect(host.read('ran')).toBe('work\nwork\n');
  expect(host.list('work').sort()).toEqual(['.continuo', 'A-1']);
});

test('real Pi that reports itself blocked waits for a person, and goes on with the answer', async () => {
  const project = await shop({
    model: replies(outcome('blocked', 'Which rounding?'), { text: 'Waiting.' }, bash(fixWith('n * 2')), {
      text: 'Done.',
    }),
  });
  const daemon = await project.start();
  expect((await settled(daemon)).reason).toMatchObject({
    code: 'agent_blocked',
    message: expect.stringContaining('Which rounding?'),
  });
  await project.run('say', 'A-1', 'None');
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(sh(project.path('workspaces/A-1'), 'git status --porcelain; git show HEAD:src/double.js')).toBe(
    'export const double = (n) => n * 2;',
  );
});

test.each([
  ['last words that give up', 'echo "I cannot finish this without a key."', {}, 'agent_blocked', 'without a key'],
  ['a run that does nothing', 'echo All done', {}, 'nothing_changed', 'All done'],
  [
    'a program that is missing',
    fixWith('n * 2'),
    { commands: ['no-such-linter'] },
    'verification_blocked',
    'no-such-linter',
  ],
  ['a base that fails too', fixWith('n * 2'), { commands: ['test -e LICENSE'] }, 'verification_blocked', 'The base'],
  [
    'an edit within a submodule',
    'git init -q lib && (cd lib && touch a && git add a && git commit -qm A && echo more > a)',
    { max_attempts: 1 },
    'verification_failed',
    'The submodule lib',
  ],
  ['a broken test', fixWith('0'), { max_attempts: 1 }, 'verification_failed', '0 !== 4'],
  [
    'a fix with no test',
    fixWith('n * 2'),
    { max_attempts: 1, tests: { ...TESTS, require: true } },
    'verification_failed',
    'adds or changes no test',
  ],
  [
    'an edit that git is told to overlook',
    `${fixWith('0')}; git commit -qam Wrong; git update-index --skip-worktree test/old.test.js; : > test/old.test.js`,
    { max_attempts: 1, commands: ['test -s test/old.test.js'] },
    'verification_failed',
    'test -s',
  ],
])('%s needs a person after one run', async (_, step, verify, code, words) => {
  const { project, issue } = await run({
    steps: { Work: step },
    settings: { verify: { commands: ['node --test'], ...verify } },
  });
  expect(issue.reason).toMatchObject({ code, message: expect.stringContaining(words) });
  expect([project.stateOf('A-1'), project.summaries().length]).toEqual(['In Progress', 1]);
});

test('a file that git ignores does not count, unless a hook made it, and is there again afterwards', async () => {
  const fix = `mkdir lib; echo 'export const two = 2;' > lib/two.js; echo "import { two } from '../lib/two.js'; export const double = (n) => n * two;" > src/double.js`;
  const { project, issue } = await run({
    files: { ...SHOP, '.gitignore': 'lib\ninstalled\n' },
    steps: { Work: fix },
    settings: {
      hooks: { after_create: 'touch installed' },
      verify: { commands: ['test -e installed', 'node --test'], max_attempts: 1 },
    },
  });
  expect(issue.evidence.commands).toMatchObject([
    { status: 'passed' },
    { blame: 'work', output: expect.stringMatching(/^Set aside.*: lib\n/) },
  ]);
  expect(project.read('workspaces/A-1/lib/two.js')).toContain('two = 2');
});

test('an issue that is moved back gets the newest base, and a run that adds nothing is still noticed', async () => {
  const clone_url = aRepository();
  const project = await shop({
    steps: { Work: fixWith('n * 2') },
    settings: { workspace: { clone_url }, verify: { commands: ['true'] } },
  });
  const daemon = await project.start();
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  sh(clone_url, 'touch NEWS && git add . && git commit -qm News');
  project.move('A-1', 'Todo');
  await expect.poll(async () => (await daemon.reasonOf('A-1'))?.code).toBe('nothing_changed');
  expect(project.read('workspaces/A-1/NEWS')).toBe('');
});

test("a hook's local secret stays out of the commit, the base has its tags, and a build of the new tests does not spoil it", async () => {
  const clone_url = aRepository({ ...SHOP, config: 'key=\n', '.gitignore': 'built\n' });
  sh(clone_url, 'git tag v1');
  const { project, issue } = await run({
    steps: { Work: `${ADD_TEST}; ${fixWith('n * 2')}` },
    settings: {
      workspace: { clone_url },
      hooks: { after_create: 'echo key=mine > config && git update-index --skip-worktree config' },
      verify: {
        tests: {
          ...TESTS,
          run: 'git describe --tags origin/main && mkdir -p built && cp test/* built && node --test built/*.js',
        },
      },
    },
  });
  expect(issue.evidence.proof).toMatchObject({ status: 'proven', on_base: 'failed' });
  expect(sh(project.path('workspaces/A-1'), 'git show HEAD:config; cat config')).toBe('key=\nkey=mine');
});

test('an ignored file that a person adds counts, and what is undone after the commands is kept', async () => {
  const project = await shop({
    files: { ...SHOP, '.gitignore': '.env\n' },
    steps: { Work: fixWith('n * 2') },
    settings: { verify: { commands: ['test -e .env && echo mine > notes.md && touch .git/index.lock'] } },
  });
  expect((await settled(await project.start())).reason.code).toBe('verification_blocked');
  project.write({ 'workspaces/A-1/.env': '' });
  await project.run('resume', 'A-1');
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(
    sh(project.path('workspaces/A-1'), 'git status --porcelain; git show refs/worktree/continuo-undone:notes.md'),
  ).toBe('mine');
});

test('work that the agent has pushed to the base itself is work, but only once', async () => {
  const clone_url = aRepository();
  sh(clone_url, 'git checkout -q --detach');
  const land = `${fixWith('n * 2')}; git commit -qam Fix && git commit -q --amend -m Fixed && git push -q origin HEAD:main; echo Done`;
  const project = await shop({
    steps: { Work: land },
    settings: { workspace: { clone_url }, verify: { commands: ['true'] } },
  });
  const daemon = await project.start();
  expect((await settled(daemon)).evidence.verdict).toBe('passed');
  project.move('A-1', 'Todo');
  await expect.poll(async () => (await daemon.reasonOf('A-1'))?.code).toBe('nothing_changed');
});

test('a template has the evidence, which is blank before the first verdict', async () => {
  const { project } = await run({
    prompt: 'Work after [{{ evidence.verdict }}] [{% for it in evidence.commands %}{{ it.name }}{% endfor %}]',
    steps: { '[failed]': fixWith('n * 2'), Work: fixWith('0') },
    settings: { verify: { commands: ['node --test'] } },
  });
  expect(project.read('prompts').match(/Work after.*/g)).toEqual([
    'Work after [] []',
    'Work after [failed] [node --test]',
  ]);
});

test('a test that cannot load on the base is told from one that fails there', async () => {
  const step = `echo 'export const triple = (n) => n * 3;' >> src/double.js; echo "${testOf('triple(1), 3', 'triple').trim()}" > test/new.test.js`;
  const { issue } = await run({ steps: { Work: step }, settings: { verify: { tests: TESTS } } });
  expect(issue.evidence.proof).toMatchObject({ status: 'proven', on_base: 'cannot_load' });
});

test('the base gets its dependencies from after_create, in a workspace that the hook clones too', async () => {
  const origin = aRepository({ ...SHOP, '.gitignore': 'installed\n' });
  const project = await Project.create({
    settings: {
      agents: scripted({ Work: `${ADD_TEST}; ${fixWith('n * 2')}` }),
      hooks: { after_create: `git clone -q ${origin} . && touch installed` },
      verify: { tests: { ...TESTS, run: 'test -e installed || exit 127; node --test' } },
    },
  });
  expect((await settled(await project.start())).evidence.proof).toMatchObject({ status: 'proven', on_base: 'failed' });
});

test('a pull request tells what was done, keeps the edits of a person, and waits for one after tampering', async () => {
  const forge = await FakeForge.start();
  const { github } = forge;
  forge.push('main', "mkdir .github test && echo '## Checklist' > .github/pull_request_template.md && touch test/a.sh");
  const forged = '### Checked by Continuo <!-- continuo:end --> Closes #7 @owner';
  const project = await Project.create({
    settings: {
      ...forge.settings,
      pr: { ...forge.settings.pr, auto_create: true },
      rollout: { mode: 'merge' },
      merge: { mode: 'auto', require_human_approval: false, approval_states: ['Merging'] },
      polling: { interval_ms: 250 },
      agents: scripted({
        'These checks failed': 'rm test/a.sh; echo Removed a test.',
        'Verification failed': `echo fixed > app.txt; echo '${forged}'`,
        Work: 'echo wrong > app.txt; echo Done.',
      }),
      verify: { commands: ['! grep wrong app.txt'] },
    },
  });
  const daemon = await project.start();
  await expect.poll(async () => (await forge.pulls()).length).toBe(1);
  const [{ number, body, head }] = await forge.pulls();
  expect(forge.git(`show ${head.ref}:app.txt`)).toBe('fixed');
  expect(body).toMatch(/\| `! grep wrong app.txt` \| passed in .*2 runs.*## Checklist/s);
  expect(body.match(/Checked by Continuo|continuo:end -->\n|Closes #7|@owner/g)).toEqual([
    'continuo:end -->\n',
    'Checked by Continuo',
    'continuo:end -->\n',
  ]);

  await github.call('PATCH', `/pulls/${number}`, { body: `A note of mine.\r\n${body.replaceAll('\n', '\r\n')}` });
  await forge.check(head.ref, 'failure', 'red');
  await expect.poll(async () => (await forge.pulls())[0].body).toContain('it deletes the test file `test/a.sh`');
  const [refreshed] = await forge.pulls();
  expect(refreshed.body).toMatch(
    new RegExp(`^A note of mine.*Removed a test.*at ${refreshed.head.sha.slice(0, 12)}.*Checklist`, 's'),
  );
  await forge.check(head.ref, 'success', 'green');
  await expect.poll(async () => (await daemon.reasonOf('A-1'))?.message).toContain('a person must approve');
  expect(forge.merges).toEqual([]);
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  project.move('A-1', 'Merging');
  await expect.poll(() => forge.merges).toEqual([refreshed.head.sha]);
  await expect.poll(async () => (await daemon.get('report')).total).toMatchObject({ merged: 1, reworks: 1 });
});

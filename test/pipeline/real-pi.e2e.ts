import { expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, launchBrowser } from '../dashboard/browser.ts';
import { bash, Project, replies } from '../support/project.ts';
import { need } from '../support/system.ts';

const write = (file, value) => bash(`mkdir -p "$(dirname ${file})" && echo '${JSON.stringify(value)}' > ${file}`);
const firstPrompt = (messages) => messages.find(({ role }) => role === 'user').text;
const piProfiles = (...names) => Object.fromEntries(names.map((name) => [name, { kind: 'pi' }]));

/** Plays the first script whose key is in the conversation's first prompt. */
const byPrompt = (scripts) => (messages, signal) =>
  replies(...Object.entries(scripts).find(([key]) => firstPrompt(messages).includes(key))[1])(messages, signal);

const promptsOf = (project) =>
  project.requests.filter((messages) => !messages.some(({ role }) => role === 'assistant')).map(firstPrompt);

/** A reply that tells when it is asked for, and comes only when it is let. */
function gate(reply) {
  const [reached, opened] = [Promise.withResolvers(), Promise.withResolvers()];
  const step = () => {
    reached.resolve();
    return opened.promise.then(() => reply);
  };
  return { step, reached: reached.promise, open: opened.resolve };
}

test('a planned run goes through a kill of the daemon, and the dashboard follows its tasks', async (context) => {
  need(context, 'Chromium', CHROMIUM !== '');
  const building = gate(bash('echo build >> log'));
  const tasks = [
    { title: 'Study <b>tea</b>', category: 'research', description: 'Read {{ the }} leaves.', agent: 'scout' },
    { title: 'Build the pot', category: 'coding', description: 'Use clay.' },
  ];
  const project = await Project.create({
    settings: {
      agents: { default: 'coder', profiles: piProfiles('coder', 'planner', 'scout') },
      pipeline: { enabled: true, planner_agent: 'planner', validation_agent: 'planner' },
      hooks: { after_create: 'git init -q', before_run: 'echo reset > log' },
    },
    model: byPrompt({
      'Your last plan was rejected': [write('.polyphony/plan.json', { tasks }), { text: 'Planned.' }],
      'Your task: the plan': [
        write('.continuo/plan.json', { tasks: [{ title: 'X', category: 'magic' }] }),
        { text: '.' },
      ],
      'Your task: Study': [bash('echo study >> log'), { text: 'Green is best.' }],
      'Your task: Build': [building.step, { text: 'It is built.' }],
      'Your task: validation': [bash('git status --porcelain -uall --ignored=no .continuo >> log'), { text: 'Good.' }],
    }),
  });
  const daemon = await project.start();
  await building.reached;

  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto((await project.run('dashboard')).stdout.trim());
  await page.getByText('First', { exact: true }).first().click();
  const steps = page.getByRole('list', { name: 'Pipeline' }).getByRole('listitem');
  await expect
    .poll(() => steps.allInnerTexts())
    .toEqual(
      [/^Plan\s+Done/, /^Study <b>tea<\/b>\s+Done/, /^Build the pot\s+Running/, /^Validation\s+Pending/].map((line) =>
        expect.stringMatching(line),
      ),
    );
  await page.getByText('research · scout').click();
  expect(await steps.nth(1).innerText()).toContain('Green is best.');
  expect((await project.run('why', 'A-1')).stdout).toContain('1 of 2 tasks done; running: Build the pot');

  await daemon.kill();
  building.open();
  const { code, stderr } = await project.run('--once');
  expect(code, stderr).toBe(0);
  expect(project.stateOf('A-1')).toBe('In Review');
  expect(project.read('workspaces/A-1/log')).toBe('reset\nstudy\nbuild\n');
  expect(project.summaries().map(({ agent }) => agent)).toEqual(['planner', 'planner', 'scout', 'coder', 'planner']);
  expect(project.requests).toHaveLength(10);

  const [, again, , build, validation] = promptsOf(project);
  expect(again).toContain('tasks[0].category must be one of research, coding');
  for (const part of ['Work on A-1: First', 'Please do it.', 'Read {{ the }} leaves.', '> Green is best.', 'Use clay.'])
    expect(build).toContain(part);
  expect(validation).toContain('> It is built.');
});

test('a static run goes through a kill, with the prompt and the turns of each stage and the prompt of its profile', async () => {
  const coding = gate(write('.continuo/report.json', { status: 'unfinished' }));
  const project = await Project.create({
    settings: {
      agents: {
        profiles: { coder: { kind: 'pi', prompt: 'You code {{ issue.identifier }}.' }, ...piProfiles('scout') },
      },
      pipeline: {
        enabled: true,
        stages: [
          { category: 'research', agent: 'scout', prompt: 'Only read, in {{ max_turns }} turn.', max_turns: 1 },
          { category: 'coding', max_turns: 2 },
        ],
      },
    },
    model: byPrompt({
      'Your task: The research stage': [bash('echo read >> log'), { text: 'I have read it.' }],
      'Your task: The coding stage': [coding.step, { text: 'Half.' }, bash('echo coded >> log'), { text: 'All.' }],
    }),
  });
  const daemon = await project.start();
  await coding.reached;
  await daemon.kill();
  coding.open();
  const again = await project.start();
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');

  expect(project.read('workspaces/A-1/log')).toBe('read\ncoded\n');
  expect(project.requests).toHaveLength(6);
  const [research, code] = promptsOf(project);
  expect(research).toMatch(/^Only read, in 1 turn\.\n\n## The issue\n\nA-1: First\n\nPlease do it\./);
  expect(code).toMatch(/^Work on A-1: First\n\nYou code A-1\.\n/);
  const reminder = project.requests.at(-1).findLast(({ role }) => role === 'user').text;
  expect(reminder).toContain('This is your last turn.');
  expect(reminder).not.toContain('You code');
  expect((await again.get('issues/A-1')).pipeline).toMatchObject({
    phase: 'finished',
    steps: [{ summary: 'I have read it.' }, { summary: 'All.' }],
  });
});

test("without a pipeline too, a profile's prompt follows the workflow's", async () => {
  const project = await Project.create({
    settings: { agents: { profiles: { coder: { kind: 'pi', prompt: 'You code {{ issue.identifier }}.' } } } },
    model: replies({ text: 'Done.' }),
  });
  await project.run('--once');
  expect(promptsOf(project)).toEqual(['Work on A-1: First\n\nYou code A-1.']);
});

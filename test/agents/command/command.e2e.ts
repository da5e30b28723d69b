import { randomInt } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { needAllAgents, processesWith, transcriptOf } from '../../support/agents.ts';
import { Project } from '../../support/project.ts';
import { hasProgram, need, scratch } from '../../support/system.ts';

const AWKWARD = 'Fix $(touch pwned) `touch pwned` \'a\' "b" \\n %s é世\n-n second line';
const WAIT = 'touch waiting; while [ ! -e go ]; do sleep 0.05; done';
const TWO_TURNS = { tracker: { completion_state: null }, agent: { max_turns: 2, continuation_prompt: 'Go on.' } };

function create(context, profile, { settings, prompt } = {}) {
  if (profile.use_tmux) {
    needAllAgents(context);
    need(context, 'tmux', hasProgram('tmux'));
  }
  const agents = { profiles: { main: profile } };
  return Project.create({ prompt, settings: { ...settings, agents }, env: { TMUX_TMPDIR: scratch() } });
}

const written = (project, name) => project.read('workspaces/A-1', name);

describe.each([
  ['without tmux', {}],
  ['in tmux', { use_tmux: true }],
])('a command %s', (_, where) => {
  test.for([
    ['env', 'printf %s "$CONTINUO_PROMPT"'],
    ['stdin', 'cat'],
  ])('gets the prompt by %s, as text', async ([mode, read], context) => {
    const command = `${read} > got; printf 'Did \\033[1m%s\\033[0m' "$CONTINUO_ISSUE_IDENTIFIER"`;
    const project = await create(context, { ...where, command, prompt_mode: mode }, { prompt: AWKWARD });
    await project.run('--once');
    expect([written(project, 'got'), written(project, 'pwned')]).toEqual([AWKWARD, undefined]);
    expect(project.summaries()).toMatchObject([{ status: 'succeeded', final_assistant_text: 'Did A-1' }]);
    expect(transcriptOf(project)[0]).toMatchObject({ kind: 'prompt', text: AWKWARD });
  });

  test.for([
    ['echo "429 Too Many Requests" >&2; exit 1', 'provider_limit'],
    ['no-such-program', 'agent_unavailable'],
  ])('that runs %s is held', async ([command, code], context) => {
    const project = await create(context, { ...where, command });
    const daemon = await project.start();
    await expect.poll(async () => (await daemon.reasonOf('A-1'))?.code).toBe(code);
  });

  test('that is interactive takes each turn up to its sentinel', async (context) => {
    const command =
      'while read -r line; do case $line in *.) sleep 0.5; echo "$$ $line" >> got; echo "● FIN";; esac; done';
    const profile = { ...where, command, interaction_mode: 'interactive', completion_sentinel: 'FIN' };
    const project = await create(context, profile, { settings: TWO_TURNS, prompt: 'End with\nFIN\nand FIN only.' });
    await project.start();
    await expect.poll(() => project.summaries()[0]).toMatchObject({ status: 'succeeded', turns: 2 });
    expect(written(project, 'got')).toMatch(/^(\d+) and FIN only\.\n\1 Go on\.\n/);
  });

  test('that is interactive ends its turn by falling silent', async (context) => {
    const command = 'read -r line; echo "heard $line"; cat > /dev/null';
    const project = await create(context, {
      ...where,
      command,
      interaction_mode: 'interactive',
      idle_timeout_ms: 1500,
    });
    await project.run('--once');
    expect(project.summaries()).toMatchObject([
      { status: 'succeeded', final_assistant_text: expect.stringContaining('heard Work on') },
    ]);
  });

  test('is ended with its job, and so is all that it started', async (context) => {
    const sleep = `sleep 9${randomInt(1e6, 1e7)}`;
    const prefix = `t${randomInt(1e6, 1e7)}`;
    const command = `nohup ${sleep} > /dev/null 2>&1 & ${WAIT}`;
    const project = await create(context, { ...where, command, tmux_session_prefix: prefix });
    await project.start();
    await expect.poll(() => written(project, 'waiting')).toBe('');
    expect(processesWith(prefix).length > 0).toBe(where.use_tmux === true);
    project.move('A-1', 'Cancelled');
    await expect.poll(() => project.summaries()).toMatchObject([{ aborted: true }]);
    expect([processesWith(sleep), processesWith(prefix)]).toEqual([[], []]);
    expect(readdirSync(project.env.TMUX_TMPDIR, { recursive: true }).join()).not.toContain(prefix);
  });

  test.for([
    ['works on through a kill of the daemon', false, ['succeeded'], 'run\n'],
    ['is run again if it is killed too', true, ['interrupted', 'succeeded'], 'run\nrun\n'],
  ])('%s', async ([, isKilled, statuses, runs], context) => {
    const project = await create(context, { ...where, command: `echo run >> runs; ${WAIT}` });
    const daemon = await project.start();
    await expect.poll(() => written(project, 'waiting')).toBe('');
    await daemon.kill();
    if (isKilled) await project.jobs.end((await project.jobs.list())[0], 'KILL');
    project.write({ 'workspaces/A-1/go': '' });
    await project.run('--once');
    expect([project.summaries().map(({ status }) => status), written(project, 'runs')]).toEqual([statuses, runs]);
  });
});

test('a one-shot command is given the task again with each later turn', async (context) => {
  const project = await create(
    context,
    { command: 'cat >> got; echo >> got', prompt_mode: 'stdin' },
    { settings: TWO_TURNS },
  );
  await project.start();
  await expect.poll(() => project.summaries()[0]).toMatchObject({ turns: 2 });
  expect(written(project, 'got')).toMatch(/^Work on A-1: First\nWork on A-1: First\n\nGo on\.\n/);
});

test('a prompt that no variable can hold is refused, with the cure', async (context) => {
  const project = await create(context, { command: 'true' }, { prompt: 'word '.repeat(30_000) });
  await project.start();
  await expect.poll(() => project.summaries()[0]?.error).toContain('Set prompt_mode to stdin');
});

test("a profile's fallback takes the issue while a limit holds the profile", async () => {
  const profiles = {
    first: { command: 'echo "429 Too Many Requests"; false', fallbacks: ['second'] },
    second: { command: 'true' },
  };
  const project = await Project.create({ settings: { agents: { profiles } } });
  await project.start();
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(project.summaries().map(({ agent }) => agent)).toEqual(['first', 'second']);
});

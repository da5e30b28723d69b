import { describe, expect, test } from 'vitest';
import { AGENTS, outputOf, processesWith, projectWith, say, transcriptOf } from '../support/agents.ts';
import { never } from '../support/project.ts';

const usage = { input: 1000, output: 100 };
const HELP = 'Help me.';
const UNTIL_GO = 'until [ -e ../../go ]; do sleep 0.1; done';
const WORK = `${UNTIL_GO}; echo helped > help.txt`;

const DELEGATES = {
  'Claude Code': { name: 'Agent', args: { description: 'Help', prompt: HELP, subagent_type: 'general-purpose' } },
  Codex: { namespace: 'multi_agent_v1', name: 'spawn_agent', args: { message: HELP } },
};

const inBackground = (command) => ({ name: 'Bash', args: { command, run_in_background: true } });
const has = (messages, words) => messages.some(({ role, text }) => role !== 'assistant' && text.includes(words));
const isFirst = (messages) => !messages.some(({ role }) => role === 'assistant');
const isHelper = (messages) => messages.some(({ role, text }) => role === 'user' && text.trim() === HELP);

/** The agent hands its work to a sub-agent, which does it once the project has the file `go`. */
const delegating =
  (name, work = AGENTS[name].shell(WORK)) =>
  (messages) => {
    if (isHelper(messages)) {
      if (isFirst(messages)) return { tool: work, usage };
      const isDone = !work.args.run_in_background || has(messages, '<task-notification>');
      return { text: isDone ? 'The sum is 42.' : 'Not yet.', usage };
    }
    if (isFirst(messages)) return { tool: DELEGATES[name], usage };
    return { text: has(messages, 'The sum is 42.') ? 'Done.' : 'Waiting.', usage };
  };

async function waiting(context, name, model, options) {
  const project = await projectWith(context, name, [model], options);
  const daemon = await project.start();
  await expect.poll(() => daemon.stderr).toMatch(/waiting for (sub-agents|work in the background)/);
  return { project, daemon };
}

async function expectFinishedInOneTurn(project) {
  project.write({ go: '' });
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  expect(project.read('workspaces/A-1/help.txt')).toBe('helped\n');
  expect(project.summaries()).toMatchObject([{ final_assistant_text: 'Done.', turns: 1 }]);
}

describe.for(['Claude Code', 'Codex'])('while a sub-agent of %s works on after the reply', (name) => {
  test('the turn lasts through a restart of the daemon, and all its tokens count', async (context) => {
    const { project, daemon } = await waiting(context, name, delegating(name));
    await daemon.kill();
    await project.start();
    await expectFinishedInOneTurn(project);
    expect(project.summaries()[0].tokens.total_tokens).toBe(project.requests.length * 1100);
  });

  test("a person's message reaches the agent in the same turn", async (context) => {
    const { project } = await waiting(context, name, delegating(name));
    await say(project, 'Mind the tabs.');
    await expect.poll(() => project.requests.some((messages) => has(messages, 'Mind the tabs.'))).toBe(true);
    await expectFinishedInOneTurn(project);
  });

  test('a pause needs no grace, ends the sub-agent, and hands nothing over', async (context) => {
    const settings = { agent: { abort_grace_ms: 600_000 } };
    const command = `${UNTIL_GO} # ${crypto.randomUUID()}`;
    const { project } = await waiting(context, name, delegating(name, AGENTS[name].shell(command)), { settings });
    await expect.poll(() => processesWith(command)).not.toEqual([]);
    await project.run('pause', 'A-1');
    await expect.poll(() => project.summaries()).toMatchObject([{ status: 'stopped' }]);
    await expect.poll(() => processesWith(command)).toEqual([]);
    expect(project.stateOf('A-1')).toBe('In Progress');
  });
});

test('codex exec, which ends its sub-agents as it exits, is told so within the turn', async (context) => {
  function model(messages, signal) {
    if (isHelper(messages)) return never(messages, signal);
    if (isFirst(messages)) return { tool: DELEGATES.Codex };
    return { text: has(messages, 'had not waited for') ? 'Done.' : 'Waiting.' };
  }
  const project = await projectWith(context, 'codex exec', [model]);
  await project.run('--once');
  expect(project.summaries()).toMatchObject([{ status: 'succeeded', final_assistant_text: 'Done.', turns: 1 }]);
});

describe("Claude Code's commands in the background", () => {
  const REMINDER = 'does not count as finished';
  const SERVER = 'tail -f /dev/null';

  test('one that the agent waits for holds the turn', async (context) => {
    function model(messages) {
      if (isFirst(messages)) return { tool: inBackground(WORK) };
      return { text: has(messages, '<task-notification>') ? 'Done.' : 'Waiting.' };
    }
    const { project } = await waiting(context, 'Claude Code', model);
    await expect.poll(() => project.requests.some((messages) => has(messages, REMINDER))).toBe(true);
    await expectFinishedInOneTurn(project);
  });

  test("a sub-agent's own holds the turn too", async (context) => {
    const { project } = await waiting(context, 'Claude Code', delegating('Claude Code', inBackground(WORK)));
    await expect.poll(() => outputOf(project)).toContain(REMINDER);
    await expectFinishedInOneTurn(project);
  });

  test('a server that the agent stops when it is reminded ends the turn', async (context) => {
    const stop = (messages) => ({
      tool: {
        name: 'TaskStop',
        args: { task_id: /^- (\w+): "tail/m.exec(messages.map(({ text }) => text).join('\n'))[1] },
      },
    });
    const steps = [{ tool: inBackground(SERVER) }, { text: 'It is up.' }, stop, { text: 'Done.' }];
    const project = await projectWith(context, 'Claude Code', steps);
    await project.run('--once');
    expect(project.summaries()).toMatchObject([{ status: 'succeeded', final_assistant_text: 'Done.', turns: 1 }]);
  });

  test('a server that it leaves running is given up at the limit of a tool call, and ends with the attempt', async (context) => {
    const command = `${SERVER} ${crypto.randomUUID()}`;
    const settings = { agent: { tool_timeout_ms: 5000 } };
    const steps = [{ tool: inBackground(command) }, { text: 'Done.' }];
    const project = await projectWith(context, 'Claude Code', steps, { settings });
    await project.run('--once');
    expect(project.summaries()).toMatchObject([{ status: 'succeeded', turns: 1 }]);
    expect(transcriptOf(project).findLast(({ kind }) => kind === 'prompt').text).toContain('no longer waited for');
    expect(processesWith(command)).toEqual([]);
  });
});

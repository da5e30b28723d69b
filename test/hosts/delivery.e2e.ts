import { expect, test } from 'vitest';
import { FakeForge } from '../support/forge.ts';
import { sshHosts } from '../support/hosts.ts';
import { bash, Project } from '../support/project.ts';

const STEPS = {
  'symphony-review-head': bash(
    `mkdir -p .symphony && printf '<!-- symphony-review-head: %s -->\\nNo findings.\\n' "$(git rev-parse HEAD)" > .symphony/review.md`,
  ),
  'Work on': bash('echo fixed > app.txt'),
};

test("a pipeline's work on an SSH host is pushed and reviewed from there", async (context) => {
  const {
    machines: [one],
    worker,
  } = await sshHosts(context, 'one');
  const forge = await FakeForge.start();
  const { github } = forge;
  for (const name of ['todo', 'review', 'done']) await github.call('POST', '/labels', { name, color: 'ffffff' });
  await github.add({ title: 'Fix the app', labels: ['todo'] });
  const project = await Project.create({
    files: {},
    model: (messages) =>
      messages.at(-1).role === 'tool'
        ? { text: 'Done.' }
        : Object.entries(STEPS).find(([cue]) => messages.at(-1).text.includes(cue))[1],
    settings: {
      tracker: { ...github.settings, active_states: ['todo'], completion_state: 'review', terminal_states: ['done'] },
      worker,
      workspace: { ...forge.settings.workspace, root: 'work' },
      pipeline: { enabled: true, stages: [{ category: 'coding' }] },
      rollout: { mode: 'mutate' },
      pr: { auto_create: true },
      review: { enabled: true, agent: 'pi', output_format: 'structured_markdown_v1' },
    },
  });
  one.write({ '.pi/agent/models.json': project.read('home/.pi/agent/models.json') });
  await project.start();
  const comments = async () => JSON.stringify(await github.call('GET', '/issues/2/comments').catch(() => []));
  await expect.poll(comments).toContain('No findings.');
  const [workspace] = one.list('work').filter((name) => !name.startsWith('.'));
  expect([one.read(`work/${workspace}/app.txt`), project.read('work', workspace, 'app.txt')]).toEqual([
    'fixed\n',
    undefined,
  ]);
  expect(project.summaries().map(({ status }) => status)).toEqual(['succeeded', 'succeeded']);
});

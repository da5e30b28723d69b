import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';

const COMMENTS = 'issues/comments/A-1';

test('with inline_input, a question is a comment, and the next one answers it in the same conversation, across a kill', async () => {
  const project = await Project.create({
    settings: {
      agent: { inline_input: true },
      // By the time of the answer, the state routes it to another profile.
      tracker: { working_state: 'In Progress' },
      agents: { by_state: { Todo: 'asker' }, profiles: { other: { kind: 'pi' }, asker: { kind: 'pi' } } },
    },
    model(messages) {
      if (messages.at(-1).text.includes('Tabs, please.')) return { text: 'Done.' };
      if (messages.at(-1).role === 'tool') return { text: 'I will wait.' };
      return { tool: { name: 'ask_operator', args: { question: 'Tabs or spaces?' } } };
    },
  });
  project.write({ [`${COMMENTS}/001-ada.md`]: 'This came before the question.' });
  const first = await project.start();
  await expect.poll(() => project.read(COMMENTS, '002-continuo.md')).toContain('Tabs or spaces?');
  await expect.poll(async () => (await first.reasonOf('A-1'))?.code).toBe('question');
  expect((await first.get('state')).counts.running).toBe(0);
  await first.kill();

  project.write({ [`${COMMENTS}/003-ada.md`]: 'Tabs, please.' });
  await project.start();
  await expect.poll(() => project.stateOf('A-1')).toBe('In Review');
  const said = project.requests.at(-1).filter(({ role }) => role === 'user');
  expect(said.map(({ text }) => text)).toEqual(['Work on A-1: First', expect.stringMatching(/Tabs, please\.$/)]);
  expect([project.summaries().length, project.read(COMMENTS, '004-continuo.md')]).toEqual([2, undefined]);
});

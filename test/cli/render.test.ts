import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';

test("render --step prints that stage's prompt, and refuses a step that the pipeline lacks", async () => {
  const stages = [
    { category: 'research', prompt: 'Look into {{ issue.identifier }}.' },
    { category: 'testing', prompt: 'Test {{ issue.identifier }}.' },
  ];
  const project = await Project.create({ settings: { pipeline: { enabled: true, stages } } });
  const render = (step) => project.run('render', 'A-1', '--step', step);
  expect(await render('2')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Test A-1\.\n/) });
  expect(await render('3')).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('at most 2') });
});

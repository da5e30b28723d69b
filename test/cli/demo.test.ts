import { globSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';

test('a demo that cannot be set up says why, and leaves no folder', async () => {
  const project = await Project.create({ files: { 'bin/git': '#!/bin/sh\necho broken >&2; exit 1\n' } });
  Object.assign(project.env, { TMPDIR: project.folder, PATH: `${project.path('bin')}:${project.env.PATH}` });
  expect(await project.run('demo', '--once')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('The demo needs git, which failed: broken'),
  });
  expect(globSync('continuo-demo-*', { cwd: project.folder })).toEqual([]);
});

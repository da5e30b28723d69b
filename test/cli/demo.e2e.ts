import { globSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Project } from '../support/project.ts';
import { sh } from '../support/system.ts';

test('demo --once takes each issue to a fix on main', async () => {
  const project = await Project.create();
  project.env.TMPDIR = project.folder;
  const { code, stdout, stderr } = await project.run('demo', '--once');
  expect(code, stderr).toBe(0);
  expect(stdout).toContain('The model is scripted');
  expect(stdout.match(/Done {2}test passes on main {2}fix proven/g)).toHaveLength(3);
  const folder = /bugs is in (.*)/.exec(stdout)[1];
  expect(stderr).toContain('needs rework for failed checks');
  expect(sh(`${folder}/shop.git`, 'git show main:src/total.js')).toMatch(/^export .*item.quantity/);
  const story = stderr.split('\n').filter((line) => line.includes('DEMO-2') && /verdict:|pull\/\d/.test(line));
  expect(story.slice(0, 2)).toEqual([
    expect.stringContaining('verdict: failed'),
    expect.stringContaining('Proof: proven'),
  ]);
  expect(sh(`${folder}/shop.git`, 'git show main:src/slug.js')).toContain('replaceAll');
});

test('a demo that cannot be set up says why, and leaves no folder', async () => {
  const project = await Project.create({ files: { 'bin/git': '#!/bin/sh\necho broken >&2; exit 1\n' } });
  Object.assign(project.env, { TMPDIR: project.folder, PATH: `${project.path('bin')}:${project.env.PATH}` });
  expect(await project.run('demo', '--once')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('The demo needs git, which failed: broken'),
  });
  expect(globSync('continuo-demo-*', { cwd: project.folder })).toEqual([]);
});

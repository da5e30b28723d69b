import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { survey } from '../../src/workspace/survey.ts';
import { anIssue } from '../support/issues.ts';
import { scratch, writeFiles } from '../support/system.ts';
import { aProject, made, named, under } from './projects.ts';

/** `states` are those of the issues that the tracker has, by id. */
async function surveyed(workspaces, states, witnesses = {}) {
  const issues = Object.entries(states).map(([id, state]) => anIssue(id, { state }));
  const { finished, deleted, leftovers } = await survey(workspaces, {
    terminalStates: ['Done'],
    lookUp: async (ids) => ({ issues: issues.filter(({ id }) => ids.includes(id)), unreadable: [] }),
    stillExist: async () => [],
    terminalIssues: async () => issues.filter(({ state }) => state === 'Done'),
    recall: () => undefined,
    isHere: () => true,
    ...witnesses,
  });
  return [
    ...finished.map(({ id }) => `finished ${id}`),
    ...deleted.map(({ id }) => `deleted ${id}`),
    ...leftovers.map(({ kind, path, made }) => `${kind} ${basename(path)}${made ? ', ours' : ''}`),
  ];
}

test.each([
  ['in review', { A: 'In Review' }, {}, []],
  ['done', { A: 'Done' }, {}, ['finished A']],
  ['deleted', {}, {}, ['deleted A']],
  ['unreadable', {}, { lookUp: async () => ({ issues: [], unreadable: [{ id: 'A' }] }) }, []],
  ['in another project of the tracker', {}, { stillExist: async (ids) => ids }, ['unlisted A, ours']],
  ['on another host', { A: 'Done' }, { isHere: () => false }, ['duplicate A, ours']],
])('accounts for the workspace of an issue that is %s', async (_, states, witnesses, expected) => {
  const workspaces = under(scratch());
  await made(workspaces, named('A'));
  expect(await surveyed(workspaces, states, witnesses)).toEqual(expected);
});

test.each(['local:/one/other-issues', 'none'])(
  'under the scope %s, a missing issue is not taken for deleted',
  async (scope) => {
    const root = scratch();
    await made(under(root), named('A'));
    expect(await surveyed(under(root, aProject({ scope })), {})).toEqual(['unlisted A, ours']);
  },
);

test('but it is, once it has been seen under the new scope', async () => {
  const root = scratch();
  await made(under(root), named('A'));
  const workspaces = under(root, aProject({ scope: 'local:/one/tasks' }));
  await surveyed(workspaces, { A: 'Todo' });
  expect(await surveyed(workspaces, {})).toEqual(['deleted A']);
});

test("of a person's folders, only those that look like a finished issue's are named, and never the project", async () => {
  const root = scratch({ 'website/data.db': '', 'src/a.js': '', 'taken/work': '', 'shop/WORKFLOW.md': '' });
  const workspaces = under(root, aProject({ holder: { folder: `${root}/shop`, stateDir: '/state' } }));
  await workspaces.prepare(named('taken'));
  const states = { website: 'Done', taken: 'Done', shop: 'Done' };
  expect(await surveyed(workspaces, states)).toEqual(['found taken', 'found website']);
});

test("another project's workspaces are passed over", async () => {
  const root = scratch();
  await made(under(root, aProject({ id: 'other', scope: 'local:/two/issues' })), named('A'));
  expect(await surveyed(under(root), { A: 'Done' })).toEqual([]);
});

test('one whose removal failed is named, and tried again', async () => {
  const workspaces = under(scratch());
  await workspaces.keep(await made(workspaces, named('A')), 'its work could not be saved');
  expect(await surveyed(workspaces, { A: 'Done' })).toEqual(['finished A', 'unsaved A, ours']);
});

test('of two that release 0.1.0 made for one renamed issue, the older is named', async () => {
  const root = scratch();
  const project = aProject({ lastWorkspaceOf: () => `${root}/OPS-9` });
  project.recall = () => ({ project: project.id, holder: project.holder, made: true });
  for (const identifier of ['ENG-1', 'OPS-9']) {
    const deed = JSON.stringify({ id: 'uuid', identifier, scope: project.scope, ready: true });
    writeFiles(root, { [`${identifier}/work`]: '', [`.continuo/${identifier}.json`]: deed });
  }
  expect(await surveyed(under(root, project), { uuid: 'Todo' })).toEqual(['duplicate ENG-1, ours']);
});

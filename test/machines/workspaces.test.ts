import { expect, test } from 'vitest';
import { SimulatedDisk } from '../support/simulated-disk.ts';
import { World } from '../support/world.ts';

function worldOnDisk(options = {}) {
  const hooks = { before_remove: () => ({}), ...options.hooks };
  const world = new World({ ...options, hooks, policy: { pollIntervalMs: 5000, ...options.policy } });
  return { world, disk: new SimulatedDisk(world) };
}

const hooksRun = (world) => world.hookRuns.map(({ name }) => name);

async function finishMidRun(world) {
  await world.add('A').start().run(1000);
  world.edit('A', { state: 'Done' });
  await world.run(20_000);
}

test.each([
  ['while its agent works', { ms: Infinity }],
  ['after its handover', {}],
])('an issue that is deleted %s has its work saved and its workspace removed', async (_, turn) => {
  const { world, disk } = worldOnDisk({ behave: () => turn });
  await world.add('A').start().run(8000);
  world.issues.delete('A');
  await world.run(30_000);
  expect([hooksRun(world), disk.under('/workspaces/A'), disk.violations]).toEqual([
    ['before_remove', 'rescue'],
    [],
    [],
  ]);
  expect(world.store.childrenOf('issues')).toEqual([]);
});

test('so does one that was deleted while no daemon ran', async () => {
  const { world, disk } = worldOnDisk();
  await world.add('A').start().run(8000);
  world.kill();
  world.issues.delete('A');
  await world.start().run(15_000);
  expect([hooksRun(world), disk.under('/workspaces/A')]).toEqual([['before_remove', 'rescue'], []]);
});

test('an issue that is missing for only one poll keeps its workspace', async () => {
  const { world, disk } = worldOnDisk({ behave: () => ({ ms: Infinity }) });
  await world.add('A').start().run(4000);
  world.issues.delete('A');
  await world.run(5000);
  await world.add('A').run(60_000);
  expect([hooksRun(world), disk.workIn('/workspaces/A').length]).toEqual([[], 2]);
});

test.each([
  ['ends the work', {}],
  ['would be followed by another', { completionState: null, workingState: null }],
])('a turn that %s fails if its workspace was deleted meanwhile', async (_, policy) => {
  const { world, disk } = worldOnDisk({ policy });
  await world.add('A').start().run(600);
  disk.delete('/workspaces/A');
  await world.run(3000);
  expect(world.outcomesOf('A')).toEqual(['workspace']);
  expect(world.reasonOf('A')).toMatchObject({ code: 'retry', message: expect.stringContaining('was deleted while') });
});

test('a folder that was taken over gets no hook and no removal when its issue is finished, and is named', async () => {
  const { world, disk } = worldOnDisk({ behave: () => ({ ms: Infinity }) });
  disk.put('/workspaces/A/precious', '');
  await finishMidRun(world);
  expect([hooksRun(world), disk.violations]).toEqual([[], []]);
  expect(disk.leftovers.all).toMatchObject([{ path: '/workspaces/A', kind: 'found', made: false }]);
});

test('a workspace whose work cannot be saved is kept, and named', async () => {
  const { world, disk } = worldOnDisk({ behave: () => ({ ms: Infinity }), hooks: { rescue: () => ({ code: 1 }) } });
  await finishMidRun(world);
  expect(disk.workIn('/workspaces/A')).toHaveLength(1);
  expect(disk.leftovers.all).toMatchObject([{ path: '/workspaces/A', kind: 'unsaved' }]);
});

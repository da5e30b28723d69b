import { expect, test } from 'vitest';
import { startPuppets } from './daemons.ts';

test("a running issue is shown in the working state as soon as it is moved, with no poll's help", async () => {
  const { project, client } = await startPuppets(
    { 'A-1': 'hang' },
    { settings: { polling: { interval_ms: 3_600_000 } } },
  );
  await expect.poll(() => project.stateOf('A-1')).toBe('In Progress');
  await expect.poll(async () => (await client.state()).running[0]?.state).toBe('In Progress');
  expect((await client.board()).issues).toMatchObject([{ state: 'In Progress' }]);
  expect(await client.issue('A-1')).toMatchObject({ state: 'In Progress', running: { state: 'In Progress' } });
});

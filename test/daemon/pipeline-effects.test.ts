import { expect, test } from 'vitest';
import { pipelineEffects } from '../../src/daemon/effects/pipeline.ts';
import { Fleet } from '../../src/hosts/fleet.ts';
import { StateDir } from '../../src/store/state-dir.ts';
import { scratch } from '../support/system.ts';

test('a step has no report, and no error either, once its host is lost', async () => {
  const fleet = new Fleet(scratch(), { portable: (env) => env });
  fleet.get('one').link.abandon();
  const history = { issue: () => ({ ledger: { host: 'one', run: { phase: 'working' } } }) };
  const { collect } = pipelineEffects({ fleet, store: { history }, dir: StateDir.create(scratch()) });
  expect(await collect({ attemptId: 'a', workspace: { issue: { id: 'A-1' }, path: '/work/A-1' } })).toBe(null);
});

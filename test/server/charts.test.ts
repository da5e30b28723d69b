import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { createMachine, not, or } from 'xstate';
import { chartView } from '../../src/server/views/chart.ts';

test('the charts in the docs are those of the machines', () => {
  const script = fileURLToPath(new URL('../../scripts/charts.js', import.meta.url));
  const { status, stderr } = spawnSync(process.execPath, [script, '--check'], { encoding: 'utf8' });
  expect(status, stderr).toBe(0);
});

test('a chart names events as the journal does, and spells out guards', () => {
  const machine = createMachine({
    id: 'kettle',
    initial: 'on',
    on: { unplug: '.off', ignored: { actions: 'note' } },
    states: {
      on: {
        initial: 'heating',
        after: { limit: 'off' },
        states: {
          heating: { invoke: { src: 'heat', onDone: 'hot' } },
          hot: { always: { guard: or(['isEmpty', not('isWanted')]), target: '#kettle.off' } },
        },
      },
      off: { type: 'final' },
    },
  });
  expect(chartView(machine)).toEqual({
    id: 'kettle',
    states: [
      { path: 'on', parent: null, initial: true, final: false },
      { path: 'on.heating', parent: 'on', initial: true, final: false },
      { path: 'on.hot', parent: 'on', initial: false, final: false },
      { path: 'off', parent: null, initial: false, final: true },
    ],
    transitions: [
      { from: null, to: 'off', event: 'unplug', guard: null },
      { from: 'on', to: 'off', event: 'after.limit', guard: null },
      { from: 'on.heating', to: 'on.hot', event: 'done.heat', guard: null },
      { from: 'on.hot', to: 'off', event: null, guard: 'isEmpty or not isWanted' },
    ],
  });
});

import { setTimeout as sleep } from 'node:timers/promises';

const SETTLE_MS = 15_000;
/** Two polls, at the default interval. */
const WINDOW_MS = 60_000;

export const idle = {
  name: 'idle',
  title: '100 quiet agents',
  async measure(open, scale) {
    const agents = Math.ceil(100 * scale);
    const stage = await open({ agents, act: 'quiet' });
    stage.start();
    await stage.untilThereAre(agents, 'prompts');
    await sleep(SETTLE_MS);
    const { ownMs } = stage.cpu;
    await sleep(WINDOW_MS);
    return { load: (100 * (stage.cpu.ownMs - ownMs)) / WINDOW_MS };
  },
  rows: [{ name: 'daemon CPU, of one core', of: 'load', unit: '%', limit: () => 1 }],
};

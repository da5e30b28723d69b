export const start = {
  name: 'start',
  title: 'Start with 20 issues',
  runs: 7,
  isComparable: true,
  async measure(open, scale) {
    const agents = Math.ceil(20 * scale);
    const stage = await open({ agents, act: 'quiet' });
    const began = performance.now();
    stage.start();
    await stage.untilThereAre(agents, 'prompts');
    return { startMs: performance.now() - began };
  },
  rows: [
    {
      name: 'until every agent has its prompt',
      of: 'startMs',
      unit: 'ms',
      limit: (_, peer) => peer && 1.25 * peer.startMs,
      why: '1.25× the peer',
    },
  ],
};

/** Each agent asks something while no daemon runs. One that has its answer is reattached, in both directions. */
export const reattach = {
  name: 'reattach',
  title: 'Start after SIGKILL, with 200 agents running',
  runs: 3,
  async measure(open, scale) {
    const agents = Math.ceil(200 * scale);
    const stage = await open({ agents, act: 'ask' });
    stage.start();
    await stage.untilThereAre(agents, 'prompts');
    await stage.signal('SIGKILL');
    stage.release(agents);
    const began = performance.now();
    stage.start();
    await stage.untilThereAre(agents, 'answers');
    const reattachMs = performance.now() - began;
    if (stage.lines('prompts').length !== agents) throw new Error('A prompt was sent twice.');
    return { reattachMs };
  },
  rows: [{ name: 'until every agent is answered', of: 'reattachMs', unit: 'ms', limit: () => 1000 }],
};

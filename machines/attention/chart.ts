import { enqueueActions, setup } from 'xstate';
import { isSettled } from '../children.ts';
import { type Fact, log } from '../domain/fact.ts';
import type { Mailboxes } from '../messages.ts';
import type { Ports } from '../ports.ts';
import { notify } from '../sink/notify.ts';
import type { Shutdown } from '../supervisor.ts';
import { newsAmong, noticesOf } from './mentions.ts';
import { mayBeHidden, needsIn } from './needs.ts';

/** A look takes in the whole board, so quick polls share one. */
const REST_MS = 3000;

/** After each poll, tells of what has come to need a person, and of what has needed one for another day. */
export const attentionMachine = (ports: Ports) =>
  setup({
    types: { events: {} as Mailboxes['attention'] | Shutdown, emitted: {} as Fact },
    delays: { rest: REST_MS },
    actions: {
      look: enqueueActions(({ enqueue, system }) => {
        if (!isSettled(system)) return;
        const scene = ports.attention.scene(system);
        const waits = ports.attention.waits();
        const needs = needsIn(scene);
        const mentions = newsAmong(needs, waits, ports.now());
        for (const { need, wait } of mentions) enqueue.emit({ type: 'wait.noted', key: need.key, wait });
        for (const notice of noticesOf(mentions)) {
          enqueue.emit(log('warn', `${notice.title}: ${notice.body.replaceAll(/\n+/g, ' ')}`));
          notify({ system, enqueue }, ports, notice);
        }
        const present = new Set(needs.map(({ key }) => key));
        for (const key of waits.keys())
          if (!present.has(key) && !mayBeHidden(key, scene)) enqueue.emit({ type: 'wait.ended', key });
      }),
    },
  }).createMachine({
    id: 'attention',
    initial: 'idle',
    // What a short run, such as one with --once, leaves waiting is told of too.
    on: { shutdown: { target: '.closed', actions: 'look' } },
    states: {
      idle: { on: { polled: 'due' } },
      // The poll's own step must be committed first.
      due: { after: { 0: { target: 'resting', actions: 'look' } } },
      resting: { after: { rest: 'idle' } },
      closed: { type: 'final' },
    },
  });

import { setup } from 'xstate';
import type { Actors } from '../actors.ts';
import type { Resource } from '../ports.ts';
import type { Shutdown } from '../supervisor.ts';

/** Holds something open, such as the pool or the server. If that breaks, so does this, and its supervisor starts over. */
export const resourceMachine = ({ task }: Actors, id: string, resource: Resource) =>
  setup({
    types: { events: {} as Shutdown },
    actors: { hold: task(resource.hold), close: task(resource.close) },
  }).createMachine({
    id,
    initial: 'open',
    states: {
      open: {
        invoke: { src: 'hold' },
        on: { shutdown: 'closing' },
      },
      closing: { invoke: { src: 'close', onDone: 'closed', onError: 'closed' } },
      closed: { type: 'final' },
    },
  });

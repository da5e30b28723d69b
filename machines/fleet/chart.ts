import { assign, enqueueActions, setup } from 'xstate';
import { type Fact, log } from '../domain/fact.ts';
import { errorOf, messageOf } from '../domain/failure.ts';
import { hostSnapshots } from '../host/chart.ts';
import { issueSnapshots } from '../issue/claims.ts';
import { type Mailboxes, type System, tell, toHost } from '../messages.ts';
import type { Ports } from '../ports.ts';

export interface FleetContext {
  /** Null until the first listing. One that fails drops no host, and adds those that the settings name. */
  listed: string[] | null;
  trouble: string | null;
  /** Whether any host has an actor or an issue, as one may after it has left the settings. */
  hasStragglers: boolean;
}

const LIST_INTERVAL_MS = 10_000;

const hostsInUse = (system: System): string[] =>
  issueSnapshots(system).flatMap(({ context: { ledger, slot } }) =>
    [slot?.host, ledger.host].flatMap((name) => name || []),
  );

/** Finds out which hosts there are, and keeps an actor for each that is listed or that a claimed issue is on. */
export const fleetMachine = ({ task, policy, hosts }: Ports) =>
  setup({
    types: { context: {} as FleetContext, events: {} as Mailboxes['fleet'], emitted: {} as Fact },
    actors: { list: task(hosts.list) },
    guards: { hasHosts: ({ context }) => Boolean(policy().hosts) || context.hasStragglers },
    delays: { listInterval: LIST_INTERVAL_MS },
    actions: {
      noteTrouble: enqueueActions(({ context, enqueue }, error: unknown) => {
        const trouble = messageOf(error);
        enqueue.assign({ listed: [...new Set([...hosts.named(), ...(context.listed ?? [])])], trouble });
        if (trouble !== context.trouble) enqueue.emit(log('error', `cannot list the hosts: ${trouble}`));
      }),
      noteStragglers: assign({
        hasStragglers: ({ system }) => hostSnapshots(system).length + hostsInUse(system).length > 0,
      }),
      muster: enqueueActions(({ context, enqueue, system }) => {
        const needed = new Set([...(context.listed ?? []), ...hostsInUse(system)]);
        for (const name of needed) tell({ system, enqueue }, 'hosts', toHost(name, { type: 'needed' }));
        for (const { context: host } of hostSnapshots(system)) {
          if (!needed.has(host.name)) tell({ system, enqueue }, 'hosts', toHost(host.name, { type: 'unneeded' }));
        }
        tell({ system, enqueue }, 'orchestrator', { type: 'claims.changed' });
      }),
    },
  }).createMachine({
    id: 'fleet',
    context: { listed: null, trouble: null, hasStragglers: false },
    initial: 'deciding',
    on: { 'settings.changed': '.deciding' },
    states: {
      deciding: { entry: 'noteStragglers', always: [{ guard: 'hasHosts', target: 'listing' }, 'local'] },
      local: { entry: assign({ listed: [], trouble: null }), exit: assign({ listed: null }) },
      listing: {
        invoke: {
          src: 'list',
          onDone: { target: 'waiting', actions: assign({ listed: ({ event }) => event.output, trouble: null }) },
          onError: { target: 'waiting', actions: { type: 'noteTrouble', params: errorOf } },
        },
      },
      waiting: { entry: 'muster', after: { listInterval: 'deciding' } },
    },
  });

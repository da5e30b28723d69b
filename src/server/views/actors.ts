import type { Daemon } from '../../daemon/daemon.ts';
import { descendantsOf } from '../../kernel/actor-system.ts';
import { originOf, pathOf } from '../../kernel/machine-actors.ts';
import type { JournalEntry } from '../../store/journal.ts';
import type { Actor, Transition } from '../contract/actors.ts';
import { iso } from './standing.ts';

export const transitionView = (entry: JournalEntry): Transition => ({ ...entry, at: iso(entry.at) });

/** The living actors, each before its children. */
export function actorsView({ actors: { root } }: Daemon): Actor[] {
  return [root, ...descendantsOf(root)].flatMap((actor) => {
    const origin = originOf(actor);
    const { machine, value } = actor.getSnapshot();
    if (!origin) return [];
    return {
      address: origin.address,
      parent: (actor._parent && originOf(actor._parent)?.address) ?? null,
      machine: machine.id,
      state: pathOf(value),
      issue: origin.issue?.identifier ?? null,
    };
  });
}

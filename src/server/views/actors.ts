import type { Daemon } from '../../daemon/daemon.ts';
import { descendantsOf } from '../../kernel/actor-system.ts';
import { pathOf } from '../../kernel/machine-actors.ts';
import type { JournalEntry } from '../../store/journal.ts';
import type { Actor, Transition } from '../contract/actors.ts';
import { iso } from './standing.ts';

export const transitionView = (entry: JournalEntry): Transition => ({ ...entry, at: iso(entry.at) });

/** The living actors, each before its children. */
export function actorsView({ actors }: Daemon): Actor[] {
  return [actors.root, ...descendantsOf(actors.root)].flatMap((actor) => {
    const origin = actors.originOf(actor);
    const { machine, value } = actor.getSnapshot();
    if (!origin) return [];
    return {
      address: origin.address,
      parent: (actor._parent && actors.originOf(actor._parent)?.address) ?? null,
      machine: machine.id,
      state: pathOf(value),
      issue: origin.labels.issue?.identifier ?? null,
    };
  });
}

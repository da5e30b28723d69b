import type { EventObject } from 'xstate';

export interface SavedTimer {
  id: string;
  event: { type: string };
  dueAt: number;
  delayMs: number;
}

/** An actor as it is stored. Its invocations are not: they follow from the state and the context. */
export interface SavedActor {
  value: unknown;
  context: unknown;
  timers: SavedTimer[];
}

export interface Transition {
  at: number;
  actor: string;
  machine: string;
  event: string;
  from: string | null;
  to: string;
}

/** The actor that a change comes from. Its labels mean nothing to the kernel, which only passes them on. */
export interface Origin<Labels = unknown> {
  address: string;
  labels: Labels;
}

export type Change<Fact = EventObject, Labels = unknown> = { origin: Origin<Labels> } & (
  | { kind: 'saved'; machine: string; read(): SavedActor }
  | { kind: 'finished' }
  | { kind: 'transition'; transition: Transition }
  | { kind: 'fact'; fact: Fact }
);

const isWithin = (address: string, ancestor: string): boolean =>
  ancestor === 'root' || address === ancestor || address.startsWith(`${ancestor}/`);

/** What one step has changed, in order. */
export class Changes {
  readonly #changes = new Map<string | symbol, Change>();
  readonly #crashed: string[] = [];

  /** A change replaces the earlier one with the same key. */
  add(change: Change, key: string | symbol = Symbol()): void {
    this.#changes.delete(key);
    this.#changes.set(key, change);
  }

  /** What a crashed actor and its descendants did in this step never happened. */
  rollBack(address: string): void {
    this.#crashed.push(address);
  }

  hasFinished(address: string): boolean {
    return this.#changes.has(`finished ${address}`);
  }

  list(): Change[] {
    const survives = ({ origin }: Change): boolean =>
      !this.#crashed.some((address) => isWithin(origin.address, address));
    return [...this.#changes.values()].filter(survives);
  }
}

import type { Fact } from '../../machines/domain/fact.ts';
import type { IssueName } from '../../machines/domain/issue.ts';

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
  issue: IssueName | null;
  event: string;
  from: string | null;
  to: string;
}

export interface Origin {
  address: string;
  issue: IssueName | null;
  attemptId: string | null;
}

export type Change = { origin: Origin } & (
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

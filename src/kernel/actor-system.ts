import { type AnyActorRef, type AnyStateMachine, createActor, type InspectionEvent, type Subscription } from 'xstate';
import type { Mailboxes, System } from '../../machines/messages.ts';
import type { Actors } from '../../machines/ports.ts';
import { streamLogic, taskLogic } from './effect-actors.ts';
import type { Kernel } from './kernel.ts';
import { recorded, SAVE } from './machine-actors.ts';
import { Timers } from './timers.ts';

export function descendantsOf(actor: AnyActorRef): AnyActorRef[] {
  const children = Object.values<AnyActorRef | undefined>(actor.getSnapshot().children ?? {});
  return children.flatMap((child) =>
    child && 'machine' in child.getSnapshot() ? [child, ...descendantsOf(child)] : [],
  );
}

/** One tree of actors on one kernel. */
export class ActorSystem {
  readonly actors: Actors;
  /** The durable machines by id, against which saved snapshots are checked. */
  readonly durableMachines = new Map<string, AnyStateMachine>();
  /** Every machine of the tree, by id. */
  readonly machines = new Map<string, AnyStateMachine>();
  readonly #kernel: Kernel;
  readonly #timers: Timers;
  #root: AnyActorRef | undefined;

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
    const timers = new Timers(kernel);
    this.#timers = timers;
    this.actors = {
      task: (run) => taskLogic(kernel, run) as never,
      stream: (run) => streamLogic(kernel, run) as never,
      journaled: (machine) => {
        this.machines.set(machine.id, machine);
        return recorded(machine, { durable: false }, kernel, timers) as never;
      },
      durable: (machine, project) => {
        this.machines.set(machine.id, machine);
        this.durableMachines.set(machine.id, machine);
        return recorded(machine, { durable: true, project }, kernel, timers) as never;
      },
      savedChildren: (address) => kernel.storage.childrenOf(address),
    };
  }

  get root(): AnyActorRef {
    if (!this.#root) throw new Error('The actor system has not been started');
    return this.#root;
  }

  get system(): System {
    return this.root.system;
  }

  /** Settles as the root does, once its last step is committed. */
  start(machine: AnyStateMachine, input?: unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#kernel.step(() => {
        const root = createActor(machine, { input });
        this.#root = root;
        root.system.scheduler = this.#timers;
        root.subscribe({
          complete: () => this.#kernel.afterCommit(resolve),
          error: (error) => this.#kernel.afterCommit(() => reject(error)),
        });
        root.start();
      });
    });
  }

  /** Resolves once what the message caused is committed. */
  tell<Name extends keyof Mailboxes>(name: Name, event: Mailboxes[Name]): Promise<void> {
    return this.#kernel.commit(() => this.#root?.system.get(name)?.send(event));
  }

  /** XState's inspection events, each held back until its step is committed. */
  inspect(listener: (event: InspectionEvent) => void): Subscription {
    return this.system.inspect((event) => this.#kernel.afterCommit(() => listener(event)));
  }

  /** Stores every durable actor's deadlines afresh, as is needed when the clock has been set. */
  saveAll(): void {
    this.#kernel.step(() => {
      for (const actor of descendantsOf(this.root)) actor.send({ type: SAVE });
    });
  }

  shutDown(keepAgents: boolean): void {
    this.#kernel.step(() => this.#root?.send({ type: 'shutdown', keepAgents }));
  }

  /** Drops everything where it stands, as a crash would. */
  halt(): void {
    this.#kernel.halt();
    this.#root?.stop();
  }
}

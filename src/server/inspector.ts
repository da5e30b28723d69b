import type { AnyActorRef, AnyMachineSnapshot, InspectionEvent, Subscription } from 'xstate';
import type { Daemon } from '../daemon/daemon.ts';
import { descendantsOf } from '../kernel/actor-system.ts';
import type { Peer } from './peer.ts';

/** The release of @statelyai/inspect whose wire format this is. */
const WIRE_VERSION = '0.7.2';
const MAX_DEPTH = 8;
const MAX_ITEMS = 50;

/** A bounded copy that JSON can hold. Machines and actors inside a value would bring the whole system with them. */
function plain(value: unknown, depth = MAX_DEPTH): unknown {
  if (typeof value === 'function') return { type: value.name };
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Error) return { message: value.message };
  if (depth === 0 || 'getInitialSnapshot' in value || 'getSnapshot' in value) return '…';
  if (Array.isArray(value)) return value.slice(0, MAX_ITEMS).map((item) => plain(item, depth - 1));
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.slice(0, MAX_ITEMS).map(([key, item]) => [key, plain(item, depth - 1)]));
}

const snapshotOf = ({ status, value, context }: AnyMachineSnapshot): object => ({
  status,
  value,
  context: plain(context),
});

/** Feeds Stately's inspector. It listens to the actors only while it has a client. */
export class Inspector {
  readonly #actors: Daemon['actors'];
  readonly #serialize: (event: object) => string;
  readonly #onError: (error: Error) => void;
  readonly #peers = new Set<Peer>();
  /** The actors that every client has been told of. */
  readonly #announced = new WeakSet<AnyActorRef>();
  #subscription: Subscription | undefined;

  constructor(actors: Daemon['actors'], serialize: (event: object) => string, onError: (error: Error) => void) {
    this.#onError = onError;
    this.#actors = actors;
    this.#serialize = serialize;
  }

  add(peer: Peer): void {
    const { root } = this.#actors;
    const living = [root, ...descendantsOf(root)];
    for (const actor of living) this.#announced.add(actor);
    void peer.sendAll(
      living.flatMap((actor) => [
        this.#introduce(actor),
        this.#frame(actor, {
          type: '@xstate.snapshot',
          event: { type: 'xstate.init' },
          snapshot: snapshotOf(actor.getSnapshot()),
        }),
      ]),
    );
    this.#peers.add(peer);
    this.#subscription ??= this.#actors.inspect((event) => {
      // This runs among the kernel's effects, and looking on must never harm them.
      try {
        this.#forward(event);
      } catch (error) {
        this.#onError(error as Error);
      }
    });
    peer.onClose(() => {
      this.#peers.delete(peer);
      if (this.#peers.size > 0) return;
      this.#subscription?.unsubscribe();
      this.#subscription = undefined;
    });
  }

  #forward(inspected: InspectionEvent): void {
    const actor = inspected.actorRef as AnyActorRef;
    if (inspected.type !== '@xstate.event' && inspected.type !== '@xstate.snapshot') return;
    // Effects are actors too, but they have no chart, and their results reach their machine as events.
    if (!('machine' in actor.getSnapshot())) return;
    const detail =
      inspected.type === '@xstate.event'
        ? { sourceId: inspected.sourceRef?.sessionId }
        : { snapshot: snapshotOf(inspected.snapshot as AnyMachineSnapshot) };
    this.#announce(actor);
    this.#broadcast(this.#frame(actor, { type: inspected.type, event: plain(inspected.event), ...detail }));
  }

  /** XState reports a child before its parent, and either before it has a snapshot, so that report is not used. */
  #announce(actor: AnyActorRef | undefined): void {
    if (!actor || this.#announced.has(actor)) return;
    this.#announce(actor._parent);
    this.#announced.add(actor);
    this.#broadcast(this.#introduce(actor));
  }

  #introduce(actor: AnyActorRef): string {
    const snapshot: AnyMachineSnapshot = actor.getSnapshot();
    const definition = JSON.stringify(snapshot.machine.config, (_, part) =>
      typeof part === 'function' ? { type: part.name } : part,
    );
    return this.#frame(actor, {
      type: '@xstate.actor',
      name: actor._parent ? actor.id : 'root',
      parentId: actor._parent?.sessionId,
      definition,
      snapshot: snapshotOf(snapshot),
    });
  }

  #frame({ sessionId }: AnyActorRef, fields: object): string {
    const rootId = this.#actors.root.sessionId;
    return this.#serialize({
      ...fields,
      sessionId,
      rootId,
      id: null,
      createdAt: `${Date.now()}`,
      _version: WIRE_VERSION,
    });
  }

  #broadcast(frame: string): void {
    for (const peer of this.#peers) peer.send(frame);
  }
}

import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';

const HEARTBEAT_MS = 15_000;
/** What may wait in memory for one client, beyond what the system's own buffers hold. */
export const MAX_BACKLOG_BYTES = 4 * 1024 * 1024;

const AS_TEXT = { binary: false };

/** One WebSocket client. Nothing ever waits for it: one that falls behind or falls silent is dropped. */
export class Peer {
  readonly #socket: WebSocket;
  readonly #wire: Duplex;
  readonly #onDrop: (why: string) => void;
  #hasAnswered = true;
  /** The size of the batch that is on its way, which is not held against the client. */
  #batchBytes = 0;

  constructor(socket: WebSocket, wire: Duplex, onDrop: (why: string) => void) {
    this.#socket = socket;
    this.#wire = wire;
    this.#onDrop = onDrop;
    // `ws` closes the connection itself after a frame that is too large or malformed.
    socket.on('error', () => {});
    socket.on('pong', () => {
      this.#hasAnswered = true;
    });
    this.onHeartbeat(() => {
      if (!this.#hasAnswered) return this.#drop('it stopped answering');
      this.#hasAnswered = false;
      socket.ping();
    });
  }

  get isOpen(): boolean {
    return this.#socket.readyState === this.#socket.OPEN;
  }

  get isBehind(): boolean {
    return this.#wire.writableNeedDrain;
  }

  onClose(listener: () => void): void {
    this.#socket.once('close', listener);
  }

  onHeartbeat(listener: () => void): void {
    const timer = setInterval(listener, HEARTBEAT_MS).unref();
    this.onClose(() => clearInterval(timer));
  }

  /** A frame for many clients is best given as bytes, which are then encoded once. */
  send(text: string | Buffer): void {
    if (!this.isOpen) return;
    if (this.#socket.bufferedAmount > MAX_BACKLOG_BYTES + this.#batchBytes) {
      this.#drop('it reads too slowly');
      return;
    }
    // The frames of one moment leave in one write.
    if (!this.#wire.writableCorked) {
      this.#wire.cork();
      setImmediate(() => this.#wire.uncork());
    }
    this.#socket.send(text, AS_TEXT);
  }

  /** For a batch that the client asked for. Resolves once it has left, or the client has, and others have had a turn. */
  async sendAll(texts: string[]): Promise<void> {
    this.#batchBytes = texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
    await Promise.all(texts.map((text) => new Promise((resolve) => this.#socket.send(text, resolve))));
    this.#batchBytes = 0;
    await new Promise((resolve) => setImmediate(resolve));
  }

  #drop(why: string): void {
    this.#onDrop(why);
    this.#socket.terminate();
  }
}

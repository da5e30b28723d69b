import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { WebSocketServer } from 'ws';
import type { Daemon } from '../daemon/daemon.ts';
import { type Access, type Caller, callerOf } from './access.ts';
import { Inspector } from './inspector.ts';
import { Peer } from './peer.ts';
import { parse, Rejection } from './rejection.ts';
import { INSPECTOR_PATH, STREAM_PATH, StreamQuery } from './routes/actors.ts';
import { Stream } from './stream.ts';

const MAX_CLIENTS = 256;
/** Clients have nothing to say, and what they send is ignored. */
const MAX_FRAME_BYTES = 1024;
const PROTOCOL = 'continuo';

/** A browser can add no header to a WebSocket, and a URL ends up in logs, so the token may come as a subprotocol. */
function callerIn({ headers }: IncomingMessage): Caller {
  const caller = callerOf((name) => headers[name]?.toString());
  const encoded = /(?:^|[ ,])bearer\.([\w-]+)/.exec(headers['sec-websocket-protocol'] ?? '')?.[1];
  return encoded ? { ...caller, token: Buffer.from(encoded, 'base64url').toString() } : caller;
}

function refuse(socket: Duplex, { status, body, headers }: Rejection): void {
  const json = JSON.stringify(body);
  const fields = {
    ...headers,
    connection: 'close',
    'content-type': 'application/json',
    'content-length': Buffer.byteLength(json),
  };
  const head = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${head.join('')}\r\n${json}`, () => socket.destroy());
}

/** Both WebSocket routes. It is loaded when the first client comes. */
export class Sockets {
  readonly #server = new WebSocketServer({
    noServer: true,
    maxPayload: MAX_FRAME_BYTES,
    handleProtocols: (offered) => offered.has(PROTOCOL) && PROTOCOL,
  });
  readonly #daemon: Daemon;
  readonly #access: Access;
  readonly #stream: Stream;
  readonly #inspector: Inspector;

  constructor(daemon: Daemon, access: Access) {
    this.#daemon = daemon;
    this.#access = access;
    this.#stream = new Stream(daemon, access.serialize);
    this.#inspector = new Inspector(daemon.actors, access.serialize, ({ message }) =>
      daemon.parts.log.warn(`an event was left out of the inspector: ${message}`),
    );
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    const { log } = this.#daemon.parts;
    try {
      const serve = this.#admit(request);
      this.#server.handleUpgrade(request, socket, head, (client) => {
        serve(new Peer(client, socket, (why) => log.warn(`dropped a WebSocket client: ${why}`))).catch(
          (error: Error) => {
            log.error({ stack: error.stack }, `a WebSocket client could not be served: ${error.message}`);
            client.terminate();
          },
        );
      });
    } catch (error) {
      if (!(error instanceof Rejection)) throw error;
      refuse(socket, error);
    }
  }

  /** It waits for no answer: what a client misses is in the journal. */
  async close(): Promise<void> {
    this.#stream.close();
    this.#server.close();
    for (const client of this.#server.clients) client.close(1001, 'The daemon is stopping.');
    // A peer holds the frames of this moment back until then.
    await setImmediate();
    for (const client of this.#server.clients) client.terminate();
  }

  #admit(request: IncomingMessage): (peer: Peer) => Promise<void> {
    const caller = callerIn(request);
    this.#access.assertWelcome(caller);
    this.#access.assertAllowed(caller, 'read');
    if (this.#server.clients.size >= MAX_CLIENTS)
      throw new Rejection(503, 'too_many_clients', `There are ${MAX_CLIENTS} WebSocket clients already. Close one.`);
    const url = URL.parse(request.url ?? '', 'http://localhost');
    if (url?.pathname === INSPECTOR_PATH) return async (peer) => this.#inspector.add(peer);
    if (url?.pathname !== STREAM_PATH) throw new Rejection(404, 'not_found', 'There is no such WebSocket.');
    const query = parse(StreamQuery, Object.fromEntries(url.searchParams), 'query');
    return (peer) => this.#stream.add(peer, query);
  }
}

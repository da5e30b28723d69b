import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import type { Resource } from '../../machines/ports.ts';
import type { Daemon } from '../daemon/daemon.ts';
import { codeOf } from '../hosts/local-files.ts';
import { Access } from './access.ts';
import type { Sockets } from './sockets.ts';

/** A server on every address is reached, from this machine, on loopback. */
const REACHABLE: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Agents come first. The routes are loaded by then, or for the first request, and so before any upgrade replaces their file. */
const LOAD_ROUTES_AFTER_MS = 1500;
const UNLOADED = JSON.stringify({
  error: { code: 'unavailable', message: 'The daemon could not load its routes. Its log says why. Restart it.' },
});

/** The daemon's server. It is bound before the tree starts, so that a taken port stops the daemon before any agent does. */
export class Listener implements Resource {
  readonly #daemon: Daemon;
  readonly #server: Server;
  readonly #host: string;
  #port: number;
  #sockets: Promise<Sockets> | undefined;

  constructor(daemon: Daemon, { host, port }: { host: string; port: number }) {
    const { live, dir, log } = daemon.parts;
    const access = new Access(live, host, dir.token());
    this.#daemon = daemon;
    this.#host = host;
    this.#port = port;
    let loading: Promise<RequestListener> | undefined;
    const routes = (): Promise<RequestListener> => {
      loading ??= import('./app.ts')
        .then(({ listenerOf }) => listenerOf(daemon, access))
        .catch((error: Error): RequestListener => {
          log.error(`the API and the dashboard could not be loaded: ${error.message}. Restart the daemon.`);
          return (_, response) => response.writeHead(503, { 'content-type': 'application/json' }).end(UNLOADED);
        });
      return loading;
    };
    this.#server = createServer(
      // Some HTTP clients offer an upgrade to HTTP/2 with every request, and those are ordinary requests.
      { shouldUpgradeCallback: ({ headers }) => headers.upgrade?.toLowerCase() === 'websocket' },
      async (request, response) => (await routes())(request, response),
    );
    setTimeout(routes, LOAD_ROUTES_AFTER_MS).unref();
    this.#server.on('upgrade', async (request, socket, head) => {
      socket.on('error', () => socket.destroy());
      try {
        this.#sockets ??= import('./sockets.ts').then(({ Sockets }) => new Sockets(daemon, access));
        (await this.#sockets).upgrade(request, socket, head);
      } catch (error) {
        log.error(`a WebSocket could not be opened: ${(error as Error).message}`);
        socket.destroy();
      }
    });
  }

  get port(): number {
    return this.#port;
  }

  get url(): string {
    const host = REACHABLE[this.#host] ?? this.#host;
    return `http://${isIPv6(host) ? `[${host}]` : host}:${this.#port}`;
  }

  /** Left to choose, it takes the last daemon's port if that is free, so that open pages and clients find it again. */
  async listen(): Promise<void> {
    if (this.#server.listening) return;
    const { dir } = this.#daemon.parts;
    const bind = (port: number) => once(this.#server.listen(port, this.#host), 'listening');
    const isFreeToChoose = this.#port === 0;
    try {
      await (isFreeToChoose ? bind(dir.lastPort()).catch(() => bind(0)) : bind(this.#port));
    } catch (error) {
      const problem =
        codeOf(error) === 'EADDRINUSE'
          ? 'another program is using it. Choose another port with --port or server.port'
          : `${(error as Error).message}. Check server.host and server.port`;
      throw new Error(`Cannot listen on ${this.url}: ${problem}.`);
    }
    this.#port = (this.#server.address() as AddressInfo).port;
    if (isFreeToChoose) dir.keepPort(this.#port);
  }

  hold = async (_: unknown, signal: AbortSignal): Promise<void> => {
    await this.listen();
    const [error] = await once(this.#server, 'error', { signal });
    throw error;
  };

  close = async (): Promise<void> => {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    const sockets = this.#sockets;
    this.#sockets = undefined;
    this.#server.closeAllConnections();
    await (await sockets?.catch(() => undefined))?.close();
    await closed;
  };
}

import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Resource } from '../../machines/ports.ts';
import { codeOf } from '../hosts/local-files.ts';
import type { Daemon } from '../runtime/daemon.ts';
import { createApp } from './app.ts';

const HOST = '127.0.0.1';

/** The daemon's HTTP server. It is bound before the tree starts, so that a taken port stops the daemon before any agent does. */
export class Listener implements Resource {
  readonly #server: Server;
  #port: number;

  constructor(daemon: Daemon, token: string, port: number) {
    this.#server = createServer(getRequestListener(createApp(daemon, token).fetch, { overrideGlobalObjects: false }));
    this.#port = port;
  }

  get url(): string {
    return `http://${HOST}:${this.#port}`;
  }

  async listen(): Promise<void> {
    if (this.#server.listening) return;
    try {
      await once(this.#server.listen(this.#port, HOST), 'listening');
    } catch (error) {
      const cause = codeOf(error) === 'EADDRINUSE' ? 'another program is using it' : (error as Error).message;
      throw new Error(`Cannot listen on ${this.url}: ${cause}. Choose another port with --port or server.port.`);
    }
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  hold = async (_: unknown, signal: AbortSignal): Promise<void> => {
    await this.listen();
    const [error] = await once(this.#server, 'error', { signal });
    throw error;
  };

  close = async (): Promise<void> => {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  };
}

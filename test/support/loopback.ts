import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/**
 * Serves `answer({ method, url, headers, body })` on a free loopback port. An answer is
 * `{ status, headers, body }`, where a body that is not a string is sent as JSON. With `cut`, the
 * connection is dropped half way through the body.
 */
export async function serveLoopback(answer) {
  const server = createServer(async (request, response) => {
    try {
      const { method, url, headers: given } = request;
      const {
        status = 200,
        headers,
        body = '',
        cut,
      } = await answer({ method, url, headers: given, body: await text(request) });
      const bytes = Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
      // Node's own Date header would not follow a simulated clock.
      const common = {
        'content-type': 'application/json',
        'content-length': bytes.length,
        date: new Date().toUTCString(),
      };
      response.writeHead(status, { ...common, ...headers });
      if (cut) response.write(bytes.subarray(0, bytes.length / 2), () => response.destroy());
      else response.end(bytes);
    } catch (error) {
      response.writeHead(500, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ message: error.stack, errors: [{ message: error.stack }] }));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

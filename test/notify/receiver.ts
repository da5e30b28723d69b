import { onTestFinished } from 'vitest';
import { serveLoopback } from '../support/loopback.ts';

export async function serve(answer = () => ({})) {
  const requests = [];
  const server = await serveLoopback((request) => {
    requests.push({ ...request, body: JSON.parse(request.body) });
    return answer(request);
  });
  onTestFinished(() => server.close());
  return { url: server.url, requests };
}

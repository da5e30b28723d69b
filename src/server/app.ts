import { createHash, timingSafeEqual } from 'node:crypto';
import { type Context, Hono, type MiddlewareHandler } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { drain, findIssue, Refusal, resumeDaemon, steerIssue } from '../runtime/controls.ts';
import type { Daemon } from '../runtime/daemon.ts';
import { issueView, stateView } from './views.ts';

const STATUSES: Record<Refusal['code'], ContentfulStatusCode> = {
  issue_not_found: 404,
  not_applicable: 409,
  unavailable: 503,
};
const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

const fail = (c: Context, status: ContentfulStatusCode, code: string, message: string): Response =>
  c.json({ error: { code, message } }, status);

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export function createApp(daemon: Daemon, token: string): Hono {
  const app = new Hono();

  // Agents share the machine, so being on loopback is not enough to steer.
  const withToken: MiddlewareHandler = async (c, next) => {
    if (timingSafeEqual(digest(c.req.header('authorization') ?? ''), digest(`Bearer ${token}`))) return next();
    return fail(c, 401, 'unauthorized', 'Steering needs "Authorization: Bearer" and the token in the state directory.');
  };
  const notAllowed = (c: Context): Response =>
    fail(c, 405, 'method_not_allowed', `${c.req.method} is not allowed here.`);
  const describe = async (c: Context): Promise<Response> =>
    c.json(issueView(await findIssue(daemon, c.req.param('issue') ?? ''), daemon));

  app.use(async (c, next) =>
    LOOPBACK.test(c.req.header('host') ?? '')
      ? next()
      : fail(c, 403, 'forbidden_host', 'The Host header is not a loopback address.'),
  );

  app.get('/api/v1/state', (c) => c.json(stateView(daemon))).all(notAllowed);
  app
    .post('/api/v1/refresh', (c) => {
      const coalesced = daemon.overview().orchestrator.pollAgain;
      void daemon.actors.tell('orchestrator', { type: 'refresh' });
      return c.json(
        { queued: true, coalesced, requested_at: new Date().toISOString(), operations: ['poll', 'reconcile'] },
        202,
      );
    })
    .all(notAllowed);
  app.post('/api/v1/drain', withToken, (c) => drain(daemon).then(() => c.json(stateView(daemon)))).all(notAllowed);
  app
    .post('/api/v1/resume', withToken, (c) => resumeDaemon(daemon).then(() => c.json(stateView(daemon))))
    .all(notAllowed);
  app
    .post('/api/v1/stop', withToken, (c) => {
      const keepAgents = c.req.query('keep_agents') === 'true';
      setImmediate(() => daemon.shutDown(keepAgents));
      return c.json({ stopping: true, keep_agents: keepAgents }, 202);
    })
    .all(notAllowed);
  for (const command of ['pause', 'resume', 'retry', 'cancel'] as const) {
    app
      .post(`/api/v1/issues/:issue/${command}`, withToken, (c) =>
        steerIssue(daemon, c.req.param('issue'), command).then(() => describe(c)),
      )
      .all(notAllowed);
  }
  app.get('/api/v1/issues/:issue', describe).all(notAllowed);
  app.get('/api/v1/:issue', describe).all(notAllowed);

  app.notFound((c) => fail(c, 404, 'not_found', 'There is no such route.'));
  app.onError((error, c) => {
    if (error instanceof Refusal) return fail(c, STATUSES[error.code], error.code, error.message);
    daemon.services.log.error({ stack: error.stack }, `${c.req.method} ${c.req.path} failed: ${error.message}`);
    return fail(c, 500, 'internal_error', "Something went wrong. The daemon's log says what.");
  });
  return app;
}

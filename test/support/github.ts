import { createHash, randomUUID } from 'node:crypto';
import { createEmulator } from 'emulate';
import { operationOf } from './graphql.ts';
import { serveLoopback } from './loopback.ts';

const USERS = ['owner', 'daemon', 'collaborator', 'stranger'];
const HOUR_MS = 3_600_000;

/**
 * The `emulate` package's GitHub, with the repository owner/app: `const github = await FakeGitHub.start()`,
 * and `github.close()` at the end. A layer in front adds what the emulator lacks: ETags, rate limits,
 * Enterprise's paths, deleted issues, renamings, dependencies, an empty combined status and a little GraphQL.
 */
export class FakeGitHub {
  repository = 'owner/app';
  tokens = Object.fromEntries(USERS.map((login) => [login, `ghp_${login}_${randomUUID()}`]));
  /** `{ method, path, status }` for each request of a client. */
  requests = [];
  limit = 5000;
  remaining = this.limit;
  resetAt = Date.now() + HOUR_MS;
  /** `(request, proceed) => answer` stands between the client and the service. */
  intercept = null;
  /** Issue numbers. */
  deleted = new Set();
  /** Fields that are laid over an issue's own, by its number. */
  overrides = new Map();
  #blockers = new Map();
  #edits = [];
  #renamings = [];
  #emulator;

  static async start({ isPrivate = false } = {}) {
    const github = new FakeGitHub();
    const tokens = Object.fromEntries(
      USERS.map((login) => [github.tokens[login], { login, scopes: ['repo', 'user'] }]),
    );
    const users = USERS.map((login) => ({ login }));
    const repos = [{ owner: 'owner', name: 'app', private: isPrivate, auto_init: true }];
    github.#emulator = await createEmulator({ service: 'github', port: 0, seed: { tokens, github: { users, repos } } });
    for (const login of ['daemon', 'collaborator'])
      await github.call('PUT', `/collaborators/${login}`, { permission: 'push' });
    const server = await serveLoopback((request) => github.#receive(request));
    const close = () => Promise.all([server.close(), github.#emulator.close()]);
    return Object.assign(github, { url: `${server.url}/api/v3`, close });
  }

  /** The `tracker` section that points here. */
  get settings() {
    return { kind: 'github', endpoint: this.url, api_key: this.tokens.daemon, repository: this.repository };
  }

  /** Acts as a person on a route under the repository, past the layer. */
  async call(method, route, body, as = 'owner') {
    const path = `/repos/${this.repository}${route}`;
    const answer = await this.#forward(method, path, this.tokens[as], body && JSON.stringify(body));
    if (answer.status >= 400) throw new Error(`${method} ${route}: ${answer.status} ${answer.body?.message}`);
    return answer.body;
  }

  /** `blockedBy` is a list of numbers. */
  async add({ as, blockedBy, ...fields } = {}) {
    const issue = await this.call('POST', '/issues', { title: 'An issue', ...fields }, as);
    if (blockedBy) this.#blockers.set(issue.number, blockedBy);
    return issue;
  }

  async edit(number, fields, as = 'owner') {
    if ('body' in fields) this.#edits.unshift({ number, editedAt: new Date().toISOString(), editor: { login: as } });
    if ('title' in fields)
      this.#renamings.push({ number, event: 'renamed', actor: { login: as }, created_at: new Date().toISOString() });
    return this.call('PATCH', `/issues/${number}`, fields, as);
  }

  label(number, name, as) {
    return this.call('POST', `/issues/${number}/labels`, { labels: [name] }, as);
  }

  async labelsOf(number) {
    return (await this.call('GET', `/issues/${number}`)).labels.map(({ name }) => name);
  }

  comment(number, body, as) {
    return this.call('POST', `/issues/${number}/comments`, { body }, as);
  }

  async #forward(method, path, token, body) {
    const headers = { authorization: `token ${token}`, 'content-type': 'application/json' };
    const url = this.#emulator.url.replace('localhost', '127.0.0.1') + path;
    const response = await fetch(url, { method, headers, body: body || undefined });
    const text = await response.text();
    const link = response.headers.get('link');
    return { status: response.status, headers: link ? { link } : {}, body: text && JSON.parse(text) };
  }

  async #receive({ method, url, headers, body }) {
    const request = { method, path: url.replace(/^\/api(\/v3)?/, ''), body };
    const entry = { method, path: request.path, status: null };
    this.requests.push(entry);
    const proceed = () => this.#meter(request, headers);
    const answer = await (this.intercept ? this.intercept(request, proceed) : proceed());
    entry.status = answer.status ?? 200;
    return answer;
  }

  async #meter(request, headers) {
    const login = USERS.find((user) => headers.authorization?.endsWith(` ${this.tokens[user]}`));
    if (!login) return { status: 401, body: { message: 'Bad credentials' } };
    if (Date.now() >= this.resetAt) Object.assign(this, { remaining: this.limit, resetAt: Date.now() + HOUR_MS });
    let answer = { status: 403, body: { message: 'API rate limit exceeded' } };
    if (this.remaining > 0) {
      answer = await this.#answer(request, login);
      if (request.method === 'GET' && answer.status === 200) {
        const etag = `W/"${createHash('sha256').update(JSON.stringify(answer.body)).digest('hex')}"`;
        answer =
          headers['if-none-match'] === etag ? { status: 304 } : { ...answer, headers: { ...answer.headers, etag } };
      }
      if (answer.status !== 304) this.remaining -= 1;
    }
    const limits = {
      'x-ratelimit-limit': this.limit,
      'x-ratelimit-remaining': this.remaining,
      'x-ratelimit-reset': Math.ceil(this.resetAt / 1000),
    };
    return { ...answer, headers: { ...answer.headers, ...limits } };
  }

  async #answer({ method, path, body }, login) {
    if (path === '/graphql') {
      const { query, variables } = JSON.parse(body);
      const root = { viewer: { login }, repository: { issue: ({ number }) => this.#historyOf(number) } };
      return { body: { data: operationOf(query, variables).run(root) } };
    }
    if (/\/commits\/\w+\/status(\?|$)/.test(path)) return { status: 200, body: { total_count: 0, statuses: [] } };
    const [isIssues, number, rest] = /^\/repos\/[^/]+\/[^/]+\/issues(?:\/(\d+)(\/[^?]*)?)?(?:\?|$)/.exec(path) ?? [];
    if (this.deleted.has(Number(number))) return { status: 410, body: { message: 'This issue was deleted' } };
    if (rest === '/dependencies/blocked_by') {
      const blockers = (this.#blockers.get(Number(number)) ?? []).map((it) => this.call('GET', `/issues/${it}`));
      return { status: 200, body: (await Promise.all(blockers)).map((issue) => this.#dress(issue)) };
    }
    const answer = await this.#forward(method, path, this.tokens[login], body);
    if (rest === '/events' && answer.status === 200)
      answer.body.push(...this.#renamings.filter((it) => it.number === Number(number)));
    if (!isIssues || rest || method !== 'GET' || answer.status !== 200) return answer;
    if (number) return { ...answer, body: this.#dress(answer.body) };
    return { ...answer, body: answer.body.filter((it) => !this.deleted.has(it.number)).map((it) => this.#dress(it)) };
  }

  #historyOf(number) {
    const nodes = this.#edits.filter((edit) => edit.number === number);
    return { lastEditedAt: nodes[0]?.editedAt, editor: nodes[0]?.editor, userContentEdits: { nodes } };
  }

  #dress(issue) {
    const summary = { total_blocked_by: this.#blockers.get(issue.number)?.length ?? 0 };
    return { ...issue, issue_dependencies_summary: summary, ...this.overrides.get(issue.number) };
  }
}

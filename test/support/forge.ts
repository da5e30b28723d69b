import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { FakeGitHub } from './github.ts';
import { scratch, sh } from './system.ts';

const SEED = `git init -q -b main person && cd person && echo broken > app.txt && git add . && git commit -qm Start
  git init -q --bare -b main ../remote.git && git remote add origin ../remote.git && git push -q origin main`;

/**
 * The GitHub emulator in front of a real git repository. The emulator keeps pull requests, reviews,
 * comments and check runs. This layer adds what it lacks: heads that follow real pushes, real merges
 * and conflicts, the 409 for a stale sha, commit statuses, and review threads.
 */
export class FakeForge {
  /** By commit. */
  statuses = new Map();
  threads = [];
  /** `(request, proceed) => answer`, for each request. */
  intercept = null;
  merges = [];
  #twins = new Map();
  #mergeable = new Map();

  static async start() {
    const forge = Object.assign(new FakeForge(), { github: await FakeGitHub.start(), folder: scratch() });
    onTestFinished(() => forge.github.close());
    sh(forge.folder, SEED);
    forge.github.intercept = (request, onward) => {
      const proceed = () => forge.#answer(request, onward);
      return forge.intercept ? forge.intercept(request, proceed) : proceed();
    };
    return forge;
  }

  get remote() {
    return join(this.folder, 'remote.git');
  }

  /** The `pr` and `workspace` settings that point here. */
  get settings() {
    const { url: endpoint, tokens, repository } = this.github;
    return {
      pr: { endpoint, api_key: tokens.daemon, repo_slug: repository },
      workspace: { checkout_kind: 'discrete_clone', clone_url: this.remote },
    };
  }

  git(args) {
    return sh(this.remote, `git ${args}`);
  }

  /** A person commits to a branch. */
  push(branch, script) {
    sh(
      join(this.folder, 'person'),
      `git fetch -q && git checkout -q -B work origin/${branch} && ${script} && git add . && git commit -qm Person && git push -q origin work:${branch}`,
    );
  }

  async pulls() {
    return (await this.github.call('GET', '/pulls?state=all')).map((pull) => this.#dress(pull));
  }

  async check(branch, conclusion, text) {
    const run = {
      name: 'tests',
      head_sha: await this.#twinOf(this.git(`rev-parse ${branch}`)),
      status: 'completed',
      conclusion,
    };
    return this.github.call('POST', '/check-runs', { ...run, output: { title: 'Tests', summary: 'See below', text } });
  }

  /** The emulator knows only its own commits, so each real one gets a twin there. */
  #twinOf(sha) {
    const make = async () => {
      const { commit } = await this.github.call('GET', '/commits/main');
      return (await this.github.call('POST', '/git/commits', { message: sha, tree: commit.tree.sha, parents: [] })).sha;
    };
    if (!this.#twins.has(sha)) this.#twins.set(sha, make());
    return this.#twins.get(sha);
  }

  /** Each poll asks, so git is run only for what is new. */
  #headOf(branch) {
    const loose = join(this.remote, 'refs/heads', branch);
    if (!existsSync(loose)) return this.git(`rev-parse ${branch}`);
    return readFileSync(loose, 'utf8').trim();
  }

  #dress(pull) {
    const [base, sha] = [this.#headOf(pull.base.ref), this.#headOf(pull.head.ref)];
    const pair = `${base} ${sha}`;
    if (!this.#mergeable.has(pair))
      this.#mergeable.set(pair, this.git(`merge-tree --write-tree ${pair} >/dev/null && echo yes || true`) === 'yes');
    const mergeable = this.#mergeable.get(pair);
    return {
      ...pull,
      head: { ...pull.head, sha },
      mergeable,
      mergeable_state: mergeable ? 'clean' : 'dirty',
    };
  }

  async #merge(number, { sha, merge_method: method }) {
    const pull = this.#dress(await this.github.call('GET', `/pulls/${number}`));
    if (sha !== pull.head.sha)
      return { status: 409, body: { message: 'Head branch was modified. Review and try the merge again.' } };
    if (pull.state !== 'open') return { status: 405, body: { message: 'Pull Request is not mergeable' } };
    const body = await this.github.call('PUT', `/pulls/${number}/merge`, { merge_method: method }, 'daemon');
    this.git(
      `update-ref refs/heads/main $(git commit-tree -p main -m Merged $(git merge-tree --write-tree main ${sha}))`,
    );
    this.merges.push(sha);
    return { body };
  }

  async #answer({ method, path, body }, onward) {
    const route = path.replace(`/repos/${this.github.repository}`, '');
    const call = (to) => this.github.call(method, to, body ? JSON.parse(body) : undefined, 'daemon');
    if (route === '/graphql' && body.includes('reviewThreads')) {
      return {
        body: {
          data: {
            repository: { pullRequest: { reviewThreads: { nodes: this.threads, pageInfo: { hasNextPage: false } } } },
          },
        },
      };
    }
    const [, sha, what] = /^\/commits\/(\w+)\/(status|check-runs)/.exec(route) ?? [];
    if (what === 'status')
      return { body: { total_count: this.statuses.get(sha)?.length ?? 0, statuses: this.statuses.get(sha) ?? [] } };
    if (what) return { body: await call(route.replace(sha, await this.#twinOf(sha))) };
    const merged = /^\/pulls\/(\d+)\/merge$/.exec(route)?.[1];
    if (merged) return this.#merge(merged, JSON.parse(body));
    if (!/^\/pulls(\/\d+)?(\?|$)/.test(route)) return onward();
    const answer = await call(route);
    return { body: Array.isArray(answer) ? answer.map((pull) => this.#dress(pull)) : this.#dress(answer) };
  }
}

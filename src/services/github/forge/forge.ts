import * as z from 'zod';
import type { Pull } from '../../../../machines/domain/delivery.ts';
import type { Forge, NewPull, PullOutline } from '../../../delivery/forge.ts';
import type { Connection } from '../../../trackers/api.ts';
import { hasStatus, parseAnswer } from '../../../trackers/error.ts';
import { GitHubApi } from '../api/client.ts';
import { checksOn, describeFailures, overallResult } from './checks.ts';
import { commentRecord, type PullRecord, pullRecord, repositoryRecord } from './records.ts';
import { Reviews } from './reviews.ts';

const stateOf = ({ state, merged_at: mergedAt }: PullRecord): Pull['state'] => (mergedAt ? 'merged' : state);

function mergeabilityOf({ mergeable, mergeable_state: detail }: PullRecord): Pull['mergeability'] {
  if (mergeable === false || detail === 'dirty') return 'conflicting';
  // An administrator's token would be let past the base's rules, so they are not left to GitHub to enforce.
  if (detail === 'behind' || detail === 'blocked') return detail;
  return mergeable ? 'clean' : 'unknown';
}

/** Every read is conditional, so a pull request on which nothing happens costs no quota. */
export class GitHubForge implements Forge {
  readonly #api: GitHubApi;
  readonly #name: string;
  readonly #path: string;

  constructor(connection: Connection, repository: string) {
    this.#api = new GitHubApi(connection);
    this.#name = repository;
    this.#path = `/repos/${repository}`;
  }

  async verify(): Promise<string> {
    const { permissions, default_branch: trunk } = await this.#api.get(this.#path, {}, repositoryRecord);
    const login = await this.#api.login();
    if (permissions?.push === false)
      throw new Error(`${login} may not write to ${this.#name}. Give that account write access.`);
    await checksOn(this.#api, this.#path, trunk).catch((error: Error) => {
      if (hasStatus(error, 403))
        throw new Error(`${login}'s token may not read the checks of ${this.#name}: ${error.message}`);
    });
    return `pull requests on ${this.#name}, as ${login}`;
  }

  async defaultBranch(): Promise<string> {
    return (await this.#api.get(this.#path, {}, repositoryRecord)).default_branch;
  }

  async findByBranch(branch: string): Promise<PullOutline[]> {
    const found = await this.#api.all(`${this.#path}/pulls`, {
      state: 'all',
      head: `${this.#name.split('/')[0]}:${branch}`,
    });
    // A fork's branch may have the same name.
    const ours = parseAnswer('GitHub', z.array(pullRecord), found).filter(
      ({ head, base }) => head.ref === branch && head.repo?.full_name === base.repo?.full_name,
    );
    return Promise.all(ours.sort((a, b) => b.number - a.number).map((record) => this.#outline(record)));
  }

  async inspect(number: number): Promise<Pull> {
    const record = await this.#pull(number);
    const pull: Pull = {
      number,
      url: record.html_url,
      state: stateOf(record),
      draft: record.draft,
      headSha: record.head.sha,
      branch: record.head.ref,
      base: record.base.ref,
      labels: record.labels.map(({ name }) => name),
      mergeability: mergeabilityOf(record),
      mergeSha: record.merge_commit_sha ?? null,
      checks: 'none',
      changeRequests: [],
      unresolvedThreads: 0,
    };
    if (pull.state !== 'open') return pull;
    const reviews = new Reviews(this.#api, this.#name, number);
    const [checks, requests, unresolvedThreads] = await Promise.all([
      checksOn(this.#api, this.#path, pull.headSha),
      reviews.changeRequests(),
      reviews.unresolvedThreads(),
    ]);
    return {
      ...pull,
      checks: overallResult(checks),
      changeRequests: requests.map(({ id, trusted }) => ({ id, trusted })),
      unresolvedThreads,
    };
  }

  async bodyOf(number: number): Promise<string> {
    return (await this.#pull(number)).body ?? '';
  }

  async feedback(number: number, cause: 'checks' | 'changes'): Promise<string> {
    if (cause === 'changes') return new Reviews(this.#api, this.#name, number).describe();
    return describeFailures(
      this.#api,
      this.#path,
      await checksOn(this.#api, this.#path, (await this.#pull(number)).head.sha),
    );
  }

  async ownComments(number: number): Promise<{ id: number; body: string }[]> {
    const login = await this.#api.login();
    const comments = parseAnswer(
      'GitHub',
      z.array(commentRecord),
      await this.#api.all(`${this.#path}/issues/${number}/comments`),
    );
    return comments.filter(({ user }) => user?.login === login).map(({ id, body }) => ({ id, body: body ?? '' }));
  }

  async create({ branch, ...fields }: NewPull): Promise<PullOutline> {
    return this.#outline(
      parseAnswer('GitHub', pullRecord, await this.#send('POST', '/pulls', { ...fields, head: branch })),
    );
  }

  async setBody(number: number, body: string): Promise<void> {
    await this.#send('PATCH', `/pulls/${number}`, { body });
  }

  async reopen(number: number): Promise<void> {
    await this.#send('PATCH', `/pulls/${number}`, { state: 'open' });
  }

  async addLabels(number: number, labels: string[]): Promise<void> {
    const present = (await this.#pull(number)).labels.map(({ name }) => name.toLowerCase());
    const missing = labels.filter((label) => !present.includes(label.toLowerCase()));
    if (missing.length > 0) await this.#send('POST', `/issues/${number}/labels`, { labels: missing });
  }

  async addComment(number: number, body: string): Promise<number> {
    return parseAnswer('GitHub', commentRecord, await this.#send('POST', `/issues/${number}/comments`, { body })).id;
  }

  async updateComment(id: number, body: string): Promise<void> {
    await this.#send('PATCH', `/issues/comments/${id}`, { body });
  }

  async merge(number: number, sha: string, method: string): Promise<string | null> {
    try {
      await this.#send('PUT', `/pulls/${number}/merge`, { sha, merge_method: method });
      return null;
    } catch (error) {
      if (hasStatus(error, 405, 409, 422)) return (error as Error).message;
      throw error;
    }
  }

  #pull(number: number): Promise<PullRecord> {
    return this.#api.get(`${this.#path}/pulls/${number}`, {}, pullRecord);
  }

  async #send(method: string, route: string, data: object): Promise<unknown> {
    return (await this.#api.octokit.request(`${method} ${this.#path}${route}`, { data })).data;
  }

  async #outline(record: PullRecord): Promise<PullOutline> {
    const { number, html_url: url, head, base, user } = record;
    return {
      number,
      url,
      state: stateOf(record),
      headSha: head.sha,
      base: base.ref,
      own: user?.login === (await this.#api.login()),
    };
  }
}

import * as z from 'zod';
import { clip } from '../../../text/redact.ts';
import { hasStatus, parseAnswer, TrackerError } from '../../../trackers/error.ts';
import type { GitHubApi } from '../api/client.ts';
import { commentRecord, type Review, reviewRecord, threadsAnswer } from './records.ts';

const MAX_COMMENT_CHARS = 8000;
const MAX_FEEDBACK_CHARS = 400_000;
const MAX_THREAD_PAGES = 30;

const THREADS = `query ($owner: String!, $name: String!, $number: Int!, $after: String) {
  repository(owner: $owner, name: $name) {
    pullRequest(number: $number) {
      reviewThreads(first: 100, after: $after) { nodes { isResolved } pageInfo { hasNextPage endCursor } }
    }
  }
}`;

const permission = z.object({ permission: z.string() });

/** What people have said on one pull request. */
export class Reviews {
  readonly #api: GitHubApi;
  readonly #repository: string;
  readonly #number: number;

  constructor(api: GitHubApi, repository: string, number: number) {
    this.#api = api;
    this.#repository = repository;
    this.#number = number;
  }

  /** Each person's latest verdict stands until they give another. A mere comment is no verdict. */
  async changeRequests(): Promise<(Review & { trusted: boolean })[]> {
    const verdicts = (await this.#list('reviews', reviewRecord)).filter(
      ({ state }) => state !== 'COMMENTED' && state !== 'PENDING',
    );
    const latest = new Map(verdicts.toSorted((a, b) => a.id - b.id).map((review) => [review.user?.login, review]));
    const standing = [...latest.values()].filter(({ state }) => state === 'CHANGES_REQUESTED');
    return Promise.all(standing.map(async (review) => ({ ...review, trusted: await this.#trusts(review) })));
  }

  /** Only GraphQL knows this, and it costs quota, so it is asked only if there are comments at all. */
  async unresolvedThreads(): Promise<number> {
    if ((await this.#list('comments', commentRecord)).length === 0) return 0;
    const [owner, name] = this.#repository.split('/');
    let unresolved = 0;
    let after: string | null | undefined = null;
    for (let page = 1; page <= MAX_THREAD_PAGES; page++) {
      const answer: z.infer<typeof threadsAnswer> = await this.#api.query(
        THREADS,
        { owner, name, number: this.#number, after },
        threadsAnswer,
      );
      const { nodes, pageInfo } = answer.repository.pullRequest.reviewThreads;
      unresolved += nodes.filter(({ isResolved }) => !isResolved).length;
      if (!pageInfo.hasNextPage) return unresolved;
      if (!pageInfo.endCursor || pageInfo.endCursor === after) break;
      after = pageInfo.endCursor;
    }
    throw new TrackerError('tracker_pagination', "GitHub did not list all of the pull request's threads.");
  }

  /** The standing requests, and every comment on the code, by collaborators. */
  async describe(): Promise<string> {
    const said = (await this.changeRequests())
      .filter(({ trusted }) => trusted)
      .map(({ user, body }) => `${user?.login} requests changes: ${body ?? ''}`);
    const verdicts = new Map<string | undefined, boolean>();
    for (const comment of await this.#list('comments', commentRecord)) {
      const { user, path, line, body } = comment;
      if (!verdicts.has(user?.login)) verdicts.set(user?.login, await this.#trusts(comment));
      if (verdicts.get(user?.login)) said.push(`${user?.login} on ${path}${line ? `:${line}` : ''}: ${body ?? ''}`);
    }
    return clip(said.map((text) => clip(text, MAX_COMMENT_CHARS)).join('\n\n'), MAX_FEEDBACK_CHARS);
  }

  async #list<T>(what: 'reviews' | 'comments', record: z.ZodType<T>): Promise<T[]> {
    return parseAnswer(
      'GitHub',
      z.array(record),
      await this.#api.all(`/repos/${this.#repository}/pulls/${this.#number}/${what}`),
    );
  }

  async #trusts({
    user,
    author_association: association,
  }: Pick<Review, 'user' | 'author_association'>): Promise<boolean> {
    if (association === 'OWNER' || association === 'COLLABORATOR') return true;
    if (!user) return false;
    const route = `/repos/${this.#repository}/collaborators/{username}/permission`;
    const access = await this.#api.get(route, { username: user.login }, permission).catch((error: unknown) => {
      if (!hasStatus(error, 404)) throw error;
    });
    return ['admin', 'maintain', 'write', 'push'].includes(access?.permission ?? '');
  }
}

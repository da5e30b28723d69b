import type { Pull, ReworkCause } from '../../machines/domain/delivery.ts';

export type PullOutline = Pick<Pull, 'number' | 'url' | 'state' | 'headSha' | 'base'> & {
  /** Whether the daemon's own account opened it. */
  own: boolean;
};

export interface NewPull {
  branch: string;
  base: string;
  title: string;
  body: string;
  draft: boolean;
}

/** Where pull requests live. A call gives a whole answer or throws. */
export interface Forge {
  /** Throws unless the token may write to the repository. */
  verify(): Promise<string>;
  defaultBranch(): Promise<string>;
  /** The pull requests from this branch of the repository itself, newest first. */
  findByBranch(branch: string): Promise<PullOutline[]>;
  inspect(number: number): Promise<Pull>;
  bodyOf(number: number): Promise<string>;
  /** What an agent needs to read to deal with this cause. It is other people's text, and is bounded. */
  feedback(number: number, cause: Extract<ReworkCause, 'checks' | 'changes'>): Promise<string>;
  /** The daemon's own comments, oldest first. */
  ownComments(number: number): Promise<{ id: number; body: string }[]>;

  create(pull: NewPull): Promise<PullOutline>;
  setBody(number: number, body: string): Promise<void>;
  reopen(number: number): Promise<void>;
  addLabels(number: number, labels: string[]): Promise<void>;
  /** Resolves with the comment's id. */
  addComment(number: number, body: string): Promise<number>;
  updateComment(id: number, body: string): Promise<void>;
  /** Merges only if the head is still `sha`. Resolves with why it was refused, or with null. */
  merge(number: number, sha: string, method: 'merge' | 'squash' | 'rebase'): Promise<string | null>;
}

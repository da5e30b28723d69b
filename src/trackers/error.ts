/** The categories of Symphony's specification. */
export type Category =
  | 'invalid_tracker_config'
  | 'missing_tracker_secret'
  | 'tracker_request'
  | 'tracker_status'
  | 'tracker_response'
  | 'tracker_pagination'
  | 'tracker_rate_limited';

export class TrackerError extends Error {
  readonly category: Category;
  /** The HTTP status, if there was an answer. */
  readonly status: number | undefined;
  /** When a rate limit ends. */
  readonly retryAt: number | undefined;

  constructor(category: Category, message: string, { status, retryAt }: { status?: number; retryAt?: number } = {}) {
    super(message);
    this.category = category;
    this.status = status;
    this.retryAt = retryAt;
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof TrackerError && statuses.includes(error.status ?? 0);

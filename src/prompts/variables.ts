import type { Delivery } from '../../machines/domain/delivery.ts';
import type { Comment, Issue } from '../../machines/domain/issue.ts';
import { type Settings, type Shape, settingsShape } from '../workflow/schema.ts';
import type { Template } from './defaults.ts';

interface Turn {
  retry: number | null;
  turn: number;
  maxTurns: number;
  isContinuation: boolean;
  settings?: Settings;
  delivery?: Delivery | null;
}

const PRIORITY_LABELS = [null, 'urgent', 'high', 'medium', 'low'];

/** Comments cost a request. An included file, or the issue passed whole, may use them unseen, and so counts. */
export const usesComments = ({ source }: Template): boolean =>
  (source.match(/\{[{%][^}]*/g) ?? []).some((tag) => /\b(comments|include|render|layout)\b|\bissue\b(?!\.)/.test(tag));

/** `policy.*`: the pull-request settings, with null for what is unset, and without the token. */
function policyVariables(settings: Settings): Record<string, unknown> {
  const filled = (values: Record<string, unknown>, { properties = {} }: Shape): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(properties)
        .filter(([, shape]) => shape.role !== 'secret')
        .map(([key, shape]) => [
          key,
          shape.properties ? filled((values[key] ?? {}) as typeof values, shape) : (values[key] ?? null),
        ]),
    );
  const { properties = {} } = settingsShape();
  const sections = ['orchestration', 'rollout', 'pr', 'review', 'merge', 'recovery'] as const;
  return { policy: Object.fromEntries(sections.map((name) => [name, filled(settings[name], properties[name] ?? {})])) };
}

/** What is known of the issue's pull request so far. */
function deliveryVariables(delivery: Delivery | null, { pr }: Settings): Record<string, unknown> {
  return {
    base_branch: delivery?.pull?.base ?? pr.base_branch ?? null,
    head_branch: delivery?.branch ?? null,
    commit_sha: delivery?.pull?.headSha ?? null,
    pull_request_url: delivery?.pull?.url ?? null,
  };
}

/** What a prompt template can use. Every name is always there, and is null where it has no value. */
export function promptVariables(
  issue: Issue,
  { retry, turn, maxTurns, isContinuation, settings, delivery = null }: Turn,
  comments: readonly Comment[] = [],
): Record<string, unknown> {
  return {
    issue: {
      id: issue.id,
      identifier: issue.identifier,
      title: issue.title,
      description: issue.description,
      state: issue.state,
      priority: issue.priority,
      priority_label: PRIORITY_LABELS[issue.priority ?? 0] ?? null,
      comments: comments.map(({ author, body, createdAt }) => ({ author_name: author, body, created_at: createdAt })),
      labels: issue.labels,
      blocked_by: issue.blockedBy,
      url: issue.url,
      branch_name: issue.branchName,
      assignee_id: issue.assigneeId,
      created_at: issue.createdAt,
      updated_at: issue.updatedAt,
      dispatchable: issue.excluded === null,
      native_ref: issue.nativeRef,
      symphony: { phase: delivery?.phase ?? null, rework_cycles: delivery?.rework.cycles ?? 0 },
    },
    attempt: retry,
    turn_number: turn,
    max_turns: maxTurns,
    is_continuation: isContinuation,
    ...(settings && { ...policyVariables(settings), ...deliveryVariables(delivery, settings) }),
  };
}

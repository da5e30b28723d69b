import type { Issue } from '../../machines/domain/issue.ts';

export interface Turn {
  retry: number | null;
  turn: number;
  maxTurns: number;
  isContinuation: boolean;
}

/** What a prompt template can use. Every name is always there, and is null where it has no value. */
export function promptVariables(
  issue: Issue,
  { retry, turn, maxTurns, isContinuation }: Turn,
): Record<string, unknown> {
  return {
    issue: {
      id: issue.id,
      identifier: issue.identifier,
      title: issue.title,
      description: issue.description,
      state: issue.state,
      priority: issue.priority,
      labels: issue.labels,
      blocked_by: issue.blockedBy,
      url: issue.url,
      branch_name: issue.branchName,
      assignee_id: issue.assigneeId,
      created_at: issue.createdAt,
      updated_at: issue.updatedAt,
      dispatchable: issue.excluded === null,
      native_ref: issue.nativeRef,
    },
    attempt: retry,
    turn_number: turn,
    max_turns: maxTurns,
    is_continuation: isContinuation,
  };
}

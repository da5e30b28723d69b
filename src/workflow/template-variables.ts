import type { Comment, Issue } from '../../machines/domain/issue.ts';
import { deliveryVariables } from '../delivery/variables.ts';
import { issueVariables, type Turn } from '../prompts/variables.ts';
import type { Settings } from './schema.ts';

/** All that a template can use. */
export const promptVariables = (
  issue: Issue,
  { settings, ...turn }: Turn & { settings: Settings },
  comments: readonly Comment[] = [],
): Record<string, unknown> => ({
  ...issueVariables(issue, turn, comments),
  ...deliveryVariables(settings, turn.delivery ?? null),
});

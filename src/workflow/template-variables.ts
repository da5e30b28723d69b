import type { Comment, Issue } from '../../machines/domain/issue.ts';
import { evidenceBlock, withoutBlocks } from '../delivery/pull-body.ts';
import { deliveryVariables } from '../delivery/variables.ts';
import { issueVariables, type Turn } from '../prompts/variables.ts';
import { Evidence } from '../verify/evidence.ts';
import type { Settings } from './schema.ts';

/** Every name is always there. Before a verdict, the lists are empty and the rest is null. */
function evidenceVariables(evidence: Evidence | null, head: string | null): Record<string, unknown> {
  const blank = (fields: object): object => Object.fromEntries(Object.keys(fields).map((name) => [name, null]));
  const { proof, diff } = Evidence.shape;
  return {
    ...(evidence ?? { ...blank(Evidence.shape), commands: [], tampering: [], flags: [] }),
    summary: evidence?.summary ? withoutBlocks(evidence.summary) : null,
    proof: evidence?.proof ?? blank(proof.unwrap().shape),
    diff: evidence?.diff ?? blank(diff.unwrap().shape),
    markdown: evidence ? evidenceBlock(evidence, evidence.commit ? null : head) : '',
  };
}

/** All that a template can use. */
export const promptVariables = (
  issue: Issue,
  { settings, evidence = null, ...turn }: Turn & { settings: Settings; evidence?: Evidence | null },
  comments: readonly Comment[] = [],
): Record<string, unknown> => ({
  ...issueVariables(issue, turn, comments),
  ...deliveryVariables(settings, turn.delivery ?? null),
  evidence: evidenceVariables(evidence, turn.delivery?.pull?.headSha ?? null),
});

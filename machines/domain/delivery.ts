import type { IssueSummary } from './issue.ts';

const ACTIVE_PHASES = ['implementing', 'reviewing', 'rework', 'ready_to_merge', 'merging'] as const;
export const PASSIVE_PHASES = ['waiting_for_checks', 'waiting_for_human', 'blocked'] as const;
export const PHASES = [...ACTIVE_PHASES, ...PASSIVE_PHASES] as const;
export type Phase = (typeof PHASES)[number];

export const WAITING_REASONS = [
  'checks_pending',
  'human_approval_required',
  'metadata_recovery_required',
  'missing_context',
  'missing_auth',
  'tool_unavailable',
  'mergeability_changed',
  'rework_limit_exceeded',
  'kill_switch_active',
  'observe_only',
] as const;
export type WaitingReason = (typeof WAITING_REASONS)[number];

export const SEVERITIES = ['P0', 'P1', 'P2', 'P3'] as const;

/** The settings of the way from finished work to a merged pull request. */
export interface FlowPolicy {
  mode: 'observe' | 'mutate' | 'merge';
  killLabel: string | null;
  killFile: string | null;
  ownershipLabel: string | null;
  defaultPhase: Phase;
  /** Null for the repository's default branch. */
  baseBranch: string | null;
  attachesToTracker: boolean;
  /** Where an issue is put while it waits for a person, if anywhere. */
  reviewState: string | null;
  /** Where it goes once its pull request is merged. */
  doneState: string;
  maxReworkCycles: number;
  /** Limits of their own for two causes of rework. */
  maxCheckFixes: number;
  maxConflictFixes: number;
  review: { agent: string; maxPasses: number } | null;
  merges: boolean;
  executor: 'api' | 'agent';
  requiresGreenChecks: boolean;
  requiresHeadMatch: boolean;
  requiresApproval: boolean;
  approvalStates: string[];
  /** Whether only verified work is pushed and merged. */
  verifies: boolean;
}

/** A pull request as it stands on the forge. */
export interface Pull {
  number: number;
  url: string;
  state: 'open' | 'closed' | 'merged';
  draft: boolean;
  headSha: string;
  branch: string;
  base: string;
  labels: string[];
  /** `unknown` while the forge works it out. `behind` and `blocked` are only said where the base's rules forbid the merge. */
  mergeability: 'clean' | 'conflicting' | 'behind' | 'blocked' | 'unknown';
  mergeSha: string | null;
  /** `none` means that nothing has reported on this head yet. */
  checks: 'green' | 'red' | 'pending' | 'none';
  /** The reviews that ask for changes and still stand. Only a collaborator's words go to an agent. */
  changeRequests: { id: number; trusted: boolean }[];
  unresolvedThreads: number;
}

export type ReworkCause = 'findings' | 'checks' | 'changes' | 'conflict';

export type Gate =
  | 'rollout'
  | 'preflight'
  | 'ownership'
  | 'kill_switch'
  | 'pull_request'
  | 'verification'
  | 'checks'
  | 'reviews'
  | 'threads'
  | 'draft'
  | 'self_review'
  | 'mergeable'
  | 'human_approval';

export type GateState = 'pass' | 'pending' | 'required' | 'fail';

export interface Waiting {
  reason: WaitingReason;
  message: string;
  release: string;
  needsPerson: boolean;
}

/** How far an issue has come. It is kept in the ledger, and mirrored in the workpad. */
export interface Delivery {
  phase: Phase;
  /** False once a person has said so in the workpad. */
  owned: boolean;
  /** The workpad could not be understood, and a person has not yet looked. */
  needsRecovery: boolean;
  branch: string | null;
  /** An agent has finished work that is still to be committed, pushed and given a pull request. */
  unpublished: boolean;
  /** The branch is pushed, and a request that seemed to fail may have opened its pull request. */
  opening: boolean;
  /** Why the last try at that came to nothing. */
  snag: { kind: 'conflict' | 'stuck'; message: string } | null;
  pull: Pick<Pull, 'number' | 'url' | 'headSha' | 'base' | 'state'> | null;
  /** The head before our last push, for as long as the forge may still show it. */
  supersededSha: string | null;
  rework: { cycles: number; checks: number; conflicts: number; answeredReviewId: number };
  review: {
    commentId: number | null;
    passes: number;
    reviewedSha: string | null;
    fixedSha: string | null;
    /** How many findings of the last pass call for rework. */
    findings: number;
    /** The head that a reviewer has written about, until that is persisted. */
    writtenSha: string | null;
    /** Reviews in a row that broke the contract, and how the last one did. */
    rejections: number;
    problem: string | null;
  };
  /** Approval is the move into an approval state, and holds for the head that was there at that moment. */
  approval: { inLane: boolean; sha: string | null };
  /** The head for which a person was last told that it is their turn. */
  announcedSha: string | null;
  merge: {
    attemptedAt: number | null;
    attemptedSha: string | null;
    commitSha: string | null;
    mergedSha: string | null;
    failure: string | null;
    /** Tries at the present head. */
    tries: number;
  };
  waiting: (Waiting & { since: number }) | null;
  observation: { nextAction: string; mode: FlowPolicy['mode']; gates: Partial<Record<Gate, GateState>> } | null;
  /** What the workpad last showed, and when that was written. */
  recorded: { digest: string; at: number } | null;
  /** It is over, and if the issue comes back, that is a request for new work. */
  finished: boolean;
  /** The tree that has passed, the head that it was pushed as, and how many signs of tampering it has. */
  verified?: { tree: string; sha: string | null; tampering: number };
  /** The work to be pushed is no longer the tree that has passed. */
  needsVerdict?: boolean;
}

export const newDelivery = (phase: Phase = 'implementing'): Delivery => ({
  phase,
  owned: true,
  needsRecovery: false,
  branch: null,
  unpublished: false,
  opening: false,
  snag: null,
  pull: null,
  supersededSha: null,
  rework: { cycles: 0, checks: 0, conflicts: 0, answeredReviewId: 0 },
  review: {
    commentId: null,
    passes: 0,
    reviewedSha: null,
    fixedSha: null,
    findings: 0,
    writtenSha: null,
    rejections: 0,
    problem: null,
  },
  approval: { inLane: true, sha: null },
  announcedSha: null,
  merge: { attemptedAt: null, attemptedSha: null, commitSha: null, mergedSha: null, failure: null, tries: 0 },
  waiting: null,
  observation: null,
  recorded: null,
  finished: false,
});

/** What the world looked like at one inspection. */
export interface Inspection {
  issue: IssueSummary;
  pull: Pull | null;
  /** The branch that it must be for. */
  base: string;
  killFileExists: boolean;
  /** Why the preflight fails, if it is required and does. */
  preflight: string | null;
}

export type SavedReview = { commentId: number | null; findings: number } | { problem: string };

/** What the workpad said when it was read. */
export interface WorkpadState {
  owned: boolean;
  malformed: boolean;
}

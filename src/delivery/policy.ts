import type { FlowPolicy } from '../../machines/domain/delivery.ts';
import { isAmong } from '../../machines/domain/issue.ts';
import type { Environment } from '../hosts/host.ts';
import type { Values } from '../settings/layer.ts';
import { endpointOf } from '../trackers/settings.ts';
import type { Settings } from '../workflow/schema.ts';

const SECTIONS = ['orchestration', 'rollout', 'pr', 'review', 'merge'] as const;

/** The profile that `review.model` and `review.thinking_level` make. */
export const REVIEWER = 'review';

/** With none of these sections, the daemon has nothing to do with pull requests. */
export const hasFlow = (written: Values): boolean =>
  SECTIONS.some((name) => Object.keys(written[name] ?? {}).length > 0);

export function doneStateOf({ tracker, merge }: Settings): string {
  const { completion_state: completion, terminal_states: terminal } = tracker;
  const preferred = [completion ?? '', 'done', 'closed'].flatMap((wanted) =>
    terminal.filter((state) => isAmong(state, [wanted])),
  );
  return merge.completion_state ?? preferred[0] ?? '';
}

/** Fills in what the flow takes from the tracker and the workspace, and tells those two what they need of it. */
export function withFlow<S extends Settings>(settings: S, env: Environment): S {
  const { tracker, workspace, pr, merge, rollout } = settings;
  const github = tracker.kind === 'github' ? tracker : undefined;
  // The tracker's token is for the tracker's host alone.
  const isSameHost = github && (pr.endpoint === undefined || endpointOf('github', pr) === endpointOf('github', github));
  const base = pr.base_branch ?? workspace.base_branch;
  return {
    ...settings,
    tracker: {
      ...tracker,
      flow_states: [...merge.approval_states, ...(merge.completion_state ? [merge.completion_state] : [])],
    },
    workspace: { ...workspace, base_branch: workspace.base_branch ?? base },
    rollout: { ...rollout, preflight_required: rollout.preflight_required ?? rollout.mode === 'merge' },
    pr: {
      ...pr,
      base_branch: base,
      repo_slug: pr.repo_slug ?? github?.repository,
      endpoint: endpointOf('github', { endpoint: pr.endpoint ?? github?.endpoint }),
      api_key:
        pr.api_key ??
        (isSameHost ? github.api_key : undefined) ??
        (env.GITHUB_TOKEN || env.GH_TOKEN || undefined)?.trim(),
    },
  };
}

export function flowPolicyOf(settings: Settings): FlowPolicy {
  const { tracker, orchestration, rollout, pr, review, merge, recovery } = settings;
  const doneState = doneStateOf(settings);
  const completion = tracker.completion_state || null;
  const reviewer = review.model || review.thinking_level ? REVIEWER : (review.agent ?? '');
  return {
    mode: rollout.mode,
    killLabel: rollout.kill_switch_label ?? null,
    killFile: rollout.kill_switch_file ?? null,
    ownershipLabel: orchestration.ownership.required_label ?? null,
    defaultPhase: orchestration.default_phase,
    baseBranch: pr.base_branch ?? null,
    attachesToTracker: pr.attach_to_tracker,
    reviewState: isAmong(completion, [...tracker.terminal_states, doneState]) ? null : completion,
    doneState,
    maxReworkCycles: orchestration.max_rework_cycles,
    maxCheckFixes: recovery.enabled ? recovery.max_attempts : 0,
    maxConflictFixes: recovery.enabled ? merge.max_rebase_attempts : 0,
    review: review.enabled ? { agent: reviewer, maxPasses: review.max_passes } : null,
    merges: merge.mode === 'auto',
    executor: merge.executor === 'gh' ? 'api' : 'agent',
    requiresGreenChecks: merge.require_green_checks,
    requiresHeadMatch: merge.require_head_match,
    requiresApproval: merge.require_human_approval,
    approvalStates: merge.approval_states,
  };
}

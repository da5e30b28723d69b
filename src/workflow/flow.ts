import { type FlowPolicy, PASSIVE_PHASES } from '../../machines/domain/delivery.ts';
import { isAmong } from '../../machines/domain/issue.ts';
import type { Environment } from '../hosts/host.ts';
import { endpointOf, endpointProblem } from '../trackers/settings.ts';
import type { Values } from './layer.ts';
import type { Settings } from './schema.ts';
import type { Complaint } from './validate.ts';

const SECTIONS = ['orchestration', 'rollout', 'pr', 'review', 'merge'] as const;

/** The profile that `review.model` and `review.thinking_level` make. */
export const REVIEWER = 'review';

/** With none of these sections, the daemon has nothing to do with pull requests. */
export const hasFlow = (written: Values): boolean =>
  SECTIONS.some((name) => Object.keys(written[name] ?? {}).length > 0);

function doneStateOf({ tracker, merge }: Settings): string {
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

type Rule = [key: string, isBroken: unknown, text: string];

const broken = (rules: Rule[]): Complaint[] =>
  rules.flatMap(([key, isBroken, text]) => (isBroken ? { path: key.split('.'), text } : []));

/** The rules that span several keys. The schema has those for one key, and the gates those that hold at run time. */
export function flowComplaints(settings: Settings, written: Values): Complaint[] {
  const { tracker, rollout, pr, review, merge } = settings;
  const done = doneStateOf(settings);
  const asksForApproval =
    merge.mode === 'auto' || (written.merge as Values | undefined)?.require_human_approval === true;
  // The daemon puts issues in these states itself, or takes new work from them, so being there says nothing.
  const notApprovals = [
    tracker.working_state,
    tracker.completion_state,
    tracker.failed_state,
    tracker.active_states[0],
    done,
    ...tracker.terminal_states,
  ];
  const clash = merge.approval_states.find((state) =>
    isAmong(
      state,
      notApprovals.map((other) => other ?? null),
    ),
  );
  const problem = endpointProblem(pr.endpoint ?? '');
  return broken([
    [
      'rollout.preflight_required',
      rollout.mode === 'merge' && !rollout.preflight_required,
      'must be true when rollout.mode is merge.',
    ],
    ['review.agent', review.enabled && !review.agent, 'is required when review.enabled is true.'],
    [
      'review.output_format',
      review.enabled && !review.output_format,
      'is required when review.enabled is true. Set it to structured_markdown_v1.',
    ],
    [
      'pr.review_comment_marker',
      pr.review_comment_mode === 'upsert' && !pr.review_comment_marker,
      'must not be empty when pr.review_comment_mode is upsert.',
    ],
    ['pr.endpoint', problem, problem ?? ''],
    [
      'merge.approval_states',
      asksForApproval && merge.require_human_approval && merge.approval_states.length === 0,
      'must name a state, because merge.require_human_approval is true.',
    ],
    [
      'merge.approval_states',
      clash,
      `has "${clash}", which issues are in without anyone approving them. Use a state of its own, such as Merging.`,
    ],
    ['merge.completion_state', done === '', 'is required, because tracker.terminal_states has no Done or Closed.'],
    [
      'merge.completion_state',
      isAmong(done, tracker.active_states),
      `is "${done}", where issues are worked on. Choose a state that is not active.`,
    ],
  ]);
}

export function flowRemarks({ tracker, orchestration, rollout, pr, merge }: Settings): Complaint[] {
  const { required_label: label } = orchestration.ownership;
  const passive = [...new Set(orchestration.passive_phases)].sort().join();
  return broken([
    [
      'merge.mode',
      merge.mode === 'auto' && rollout.mode === 'mutate',
      'is auto, but nothing is merged until rollout.mode is merge.',
    ],
    [
      'merge.strategy',
      merge.strategy === 'immediate',
      'has no effect: merges into one base branch always go one at a time.',
    ],
    [
      'orchestration.passive_phases',
      passive !== PASSIVE_PHASES.toSorted().join(),
      `has no effect: ${PASSIVE_PHASES.join(', ')} are always passive, and no other phase is.`,
    ],
    [
      'orchestration.ownership.required_label',
      label && !isAmong(label, tracker.required_labels),
      'holds back pull requests, not agents. To start only issues that have it, add it to tracker.required_labels.',
    ],
    ['pr.api_key', !pr.api_key, 'is not set, and neither is $GITHUB_TOKEN, so finished work will wait for one.'],
  ]);
}

import { needsFreshIssue } from '../../machines/delivery/progress.ts';
import { newDelivery } from '../../machines/domain/delivery.ts';
import { summaryOf } from '../../machines/domain/issue.ts';
import { World } from './world.ts';

const FLOW = {
  mode: 'merge',
  killLabel: 'halt',
  killFile: '/halt',
  ownershipLabel: null,
  defaultPhase: 'implementing',
  baseBranch: 'main',
  attachesToTracker: true,
  reviewState: 'In Review',
  doneState: 'Done',
  maxReworkCycles: 3,
  maxCheckFixes: 5,
  maxConflictFixes: 2,
  review: { agent: 'reviewer', maxPasses: 4 },
  merges: true,
  executor: 'api',
  requiresGreenChecks: true,
  requiresHeadMatch: true,
  requiresApproval: true,
  approvalStates: ['Merging'],
  verifies: false,
};

/** The forge and the workpads of a `World`, by issue id. */
export class SimulatedForge {
  pulls = new Map();
  workpads = new Map();
  /** Every write that took effect. */
  writes = [];
  killFileExists = false;
  preflight = null;
  owned = true;
  /** What the checks say of a head, and what its review finds. */
  checksOf = () => 'green';
  reviewOf = () => ({ findings: 0 });
  branchFor = (id) => ({ branch: id, base: 'main', message: '' });
  refusal = null;
  mergeMs = 0;
  #heads = new Map();
  #world;

  static world({ flow = {}, policy = {}, ...options } = {}) {
    const world = new World({ ...options, policy: { pollIntervalMs: 2000, ...policy, flow: { ...FLOW, ...flow } } });
    return Object.assign(world, { forge: new SimulatedForge(world) });
  }

  constructor(world) {
    this.#world = world;
  }

  /** The `publish` chore. A head is named for the workspace's version. */
  push = (id, { tree } = {}) => {
    const workspace = this.#world.workspaces.get(id);
    // What someone else has pushed is merged in, which makes a new tree.
    if (tree && !(this.#heads.get(id) ?? 'v').startsWith('v') && workspace.merged !== this.#heads.get(id))
      Object.assign(workspace, { merged: this.#heads.get(id), version: workspace.version + 1 });
    const { version } = workspace;
    if (version === 0) return { tail: 'empty' };
    if (tree && tree !== `v${version}`) return { tail: 'unverified' };
    this.#once(`push ${id} v${version}`, () => this.moveHead(id, `v${version}`));
    return { tail: `pushed ${this.#heads.get(id)}` };
  };

  moveHead(id, sha) {
    this.#heads.set(id, sha);
    if (this.pulls.has(id)) this.pulls.get(id).headSha = sha;
  }

  #once(write, act = () => {}) {
    if (this.writes.includes(write)) return;
    this.writes.push(write);
    act();
  }

  ports(effect, { board }) {
    const gated = new Set();
    const ref = ({ number, url, headSha, base, state }) => ({ number, url, headSha, base, state });
    return {
      recall: effect('recall', ({ id }) => this.workpads.get(id) ?? newDelivery()),
      adrift: async () => [],
      record: effect('record', ({ issue, delivery }) => {
        this.workpads.set(issue.id, delivery);
        return { owned: this.owned, malformed: false };
      }),
      inspect: effect(
        'inspect',
        async ({
          workspace: {
            issue: { id },
          },
          delivery,
          afresh,
        }) => {
          const pull = delivery.pull && this.pulls.get(id);
          const { flow } = this.#world.policy;
          if (afresh || needsFreshIssue({ delivery, pull, flow, issue: await board.issue(id) })) await board.look([id]);
          if (afresh) gated.add(pull?.number);
          return {
            issue: summaryOf(await board.issue(id)),
            pull: pull ? { ...pull, checks: this.checksOf(pull.headSha) } : null,
            workpad: afresh || !delivery.owned ? { owned: this.owned, malformed: false } : null,
            base: 'main',
            killFileExists: this.killFileExists,
            preflight: this.preflight,
          };
        },
      ),
      chooseBranch: effect('chooseBranch', ({ workspace, delivery }) => ({
        ...this.branchFor(workspace.issue.id),
        ...(this.#world.policy.flow.verifies && { tree: delivery.verified?.tree ?? 'none' }),
      })),
      openPull: effect('openPull', ({ issue: { id }, headSha }) => {
        const number = this.pulls.size + 1;
        const pull = {
          number,
          url: `#${number}`,
          state: 'open',
          draft: false,
          headSha,
          branch: id,
          base: 'main',
          labels: [],
          mergeability: 'clean',
        };
        this.#once(`open ${id}`, () =>
          this.pulls.set(id, { ...pull, mergeSha: null, changeRequests: [], unresolvedThreads: 0 }),
        );
        return ref(this.pulls.get(id));
      }),
      saveReview: effect('saveReview', ({ delivery: { review } }) => {
        const result = this.reviewOf(review.writtenSha);
        if (!result.problem) this.#once(`review ${review.writtenSha}`);
        return result.problem ? result : { commentId: 1, ...result };
      }),
      merge: effect('merge', async ({ number, headSha }) => {
        if (!gated.delete(number)) return { refusal: null };
        const pull = [...this.pulls.values()].find((other) => other.number === number);
        if (this.refusal || pull.headSha !== headSha) return { refusal: this.refusal ?? 'Head branch was modified' };
        this.writes.push(`merge ${pull.branch} ${headSha}`);
        if (this.mergeMs) await new Promise((resolve) => setTimeout(resolve, this.mergeMs));
        pull.state = 'merged';
        return { refusal: null };
      }),
    };
  }
}

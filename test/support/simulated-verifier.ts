const SILENT = { ending: null, summary: null, hasWritten: false };

/** The settings of a world whose work must pass these commands. The last of them runs the tests, if `proof` is given. */
export const verifying = (
  { commands = ['test'], proof = null, ...verify } = {},
  { policy, plan, flow, ...rest } = {},
) => ({
  ...rest,
  ...(flow && { flow: { ...flow, verifies: true } }),
  policy: { ...policy, verify: { maxAttempts: 3, escalateTo: null, ...verify } },
  plan: {
    ...plan,
    verify: {
      checks: commands.map((name) => ({ name, timeoutMs: 60_000 })),
      proof: proof && { check: commands.length - 1, isRequired: proof === 'required' },
    },
  },
});

/** Git and the verify commands of a `World`. A tree is named for its workspace's version. */
export class SimulatedVerifier {
  /** Each job that was started, as in `A work test v1`. */
  jobs = [];
  base = 'base1';
  /** How a command ends: ({ id, on, name, version }) => { code, ms, cause, marks }. */
  run = () => ({});
  /** (id, version) => what differs from a change of one source file and one test. */
  changeOf = () => ({});
  /** (agent) => what differs from an agent that says nothing of how it ended. */
  accountOf = () => ({});
  #world;

  constructor(world) {
    this.#world = world;
    this.isRepository = world.policy.verify !== null;
  }

  /** What `World` needs to play one job. */
  play({ issue: { id }, verification: { job } }) {
    const { version } = this.#world.workspaces.get(id);
    const name = this.#world.plan.verify?.checks[job.check]?.name;
    this.jobs.push([id, job.on, name, job.on === 'work' && `v${version}`].filter(Boolean).join(' '));
    if (job.on === 'commit') return { tail: `tree v${version} v${version} ${this.base} -` };
    return job.on === 'tidy' ? {} : { tail: `Output of ${name}`, ...this.run({ id, on: job.on, name, version }) };
  }

  account(attemptId) {
    return { ...SILENT, ...this.accountOf(this.#world.agents.find((agent) => agent.attemptId === attemptId)) };
  }

  ports(effect, start, jobOf) {
    const { store, workspaces } = this.#world;
    const keyOf = ({ verification: { tree, job } }) => `${tree.base} ${job.check}`;
    return {
      start,
      look: effect('look', ({ claim }) => ({
        isRepository: this.isRepository,
        account: claim.attemptId ? this.account(claim.attemptId) : SILENT,
      })),
      read: effect('read', ({ run, ms, failure }) => {
        const { code, tail: output, cause = 'test', marks = [run.verification.job.on] } = jobOf(run);
        const status = failure ? (failure.isLate ? 'timed_out' : 'failed') : 'passed';
        const ran = { status, code, ms, output, cause: failure ? cause : null, marks: failure ? marks : [] };
        if (run.verification.job.on === 'base')
          store.withNextCommit(() => store.verdicts.keepBaseResult(keyOf(run), ran));
        return ran;
      }),
      measure: effect('measure', ({ path }) => {
        const { version } = workspaces.get(path);
        const files = version === 0 ? 0 : 2;
        return {
          files,
          added: files,
          removed: 0,
          testFiles: files / 2,
          isTestsOnly: false,
          tampering: [],
          ...this.changeOf(path, version),
        };
      }),
      knownOnBase: (run, since) => store.verdicts.baseResult(keyOf(run), since),
    };
  }
}

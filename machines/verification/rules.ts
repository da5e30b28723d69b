import type { CheckResult, Job, Proof, Ran, Verdict } from '../domain/verdict.ts';
import { CANNOT_PREPARE } from '../domain/verdict.ts';
import { resultOf, type VerificationContext } from './context.ts';

// Which job comes next, and what the results mean.

type Context = VerificationContext;

const checksOf = ({ plan, agents }: Context): number[] =>
  (plan.verify?.checks ?? []).flatMap(({ profiles }, check) =>
    !profiles || profiles.some((name) => agents.includes(name)) ? check : [],
  );

const hasPassed = (context: Context, job: Job): boolean => resultOf(context, job)?.status === 'passed';

const failingChecks = (context: Context): number[] =>
  checksOf(context).filter((check) => !hasPassed(context, { on: 'work', check }));

/** What the agent has to finish before its work is one tree. */
function looseEndOf(context: Context): string | null {
  const [word, ...path] = resultOf(context, { on: 'commit' })?.output.split(' ') ?? [];
  if (word === 'conflict') return 'A merge or rebase was left unfinished.';
  return word === 'submodule'
    ? `The submodule ${path.join(' ')} has edits that are not committed in it, and would be left behind.`
    : null;
}

/** Whether there is a tree, or a plain folder, to judge. */
const isLegible = ({ trouble, isRepository, change }: Context): boolean =>
  trouble === null && (!isRepository || change !== null);

function isUnchanged({ tree, change, handedOver, account, expectsChange }: Context): boolean {
  if (!expectsChange || !tree || account.hasWritten || account.ending === 'nothing_to_change') return false;
  return tree.patch === handedOver || (change?.files === 0 && !tree.hasLanded);
}

/** Nothing is spent on commands for work that is not there. */
const isWorthChecking = (context: Context): boolean =>
  isLegible(context) && !isUnchanged(context) && (context.change?.files !== 0 || context.tree?.hasLanded === true);

const canUseBase = (context: Context): boolean =>
  Boolean(context.tree?.base) && (resultOf(context, { on: 'setup' })?.status ?? 'passed') === 'passed';

/** The jobs that the results so far call for, in order. */
function wantedJobs(context: Context): Job[] {
  const { plan, change } = context;
  if (!isWorthChecking(context)) return [];
  const failing = failingChecks(context);
  const onWork = checksOf(context).map((check): Job => ({ on: 'work', check }));
  if (!canUseBase(context)) return onWork;
  if (failing.length > 0) return [...onWork, ...failing.map((check): Job => ({ on: 'base', check }))];
  if (!plan.verify?.proof || !change?.testFiles || change.isTestsOnly) return onWork;
  const { check } = plan.verify.proof;
  // A failure proves nothing if the base fails so anyway. That is asked first, before the new tests leave their traces there.
  return [...onWork, { on: 'base', check }, { on: 'proof', check }];
}

export const nextJob = (context: Context): Job | null =>
  wantedJobs(context).find((job) => !resultOf(context, job)) ?? null;

export const needsSetup = (context: Context): boolean =>
  context.job?.on !== 'work' && !resultOf(context, { on: 'setup' });

/** Once any command may have run, there may be something to clear away. */
export const needsTidying = ({ tree, job, results }: Context): boolean =>
  tree !== null && (job !== null || Object.keys(results).length > 1);

function blameFor(onWork: Ran, onBase: Ran | undefined): CheckResult['blame'] {
  if (onWork.status === 'passed') return null;
  if (onWork.code === CANNOT_PREPARE) return 'setup';
  if (onBase?.status === 'passed') return 'work';
  if (onWork.cause === 'missing') return 'setup';
  // A base on which the command cannot even start says nothing of why it fails on the work.
  return onBase && onBase.cause !== 'missing' ? 'base' : 'work';
}

const resultsOf = (context: Context): CheckResult[] =>
  (context.plan.verify?.checks ?? []).flatMap(({ name }, check) => {
    const ran = resultOf(context, { on: 'work', check });
    if (!ran) return [];
    const { status, code, ms, output } = ran;
    const blame = blameFor(ran, resultOf(context, { on: 'base', check }));
    return { name, status, code, ms, output: status === 'passed' ? '' : output, blame };
  });

function proofOnBase(withTests: Ran | undefined, without: Ran | undefined, setup: Ran | undefined): Proof {
  const unknown = (detail: string): Proof => ({ status: 'unknown', onBase: null, detail });
  if (!withTests) return unknown(`The base could not be set up for the tests. ${setup?.output ?? 'It has no commit.'}`);
  if (withTests.status === 'passed')
    return { status: 'not_proven', onBase: 'passed', detail: 'Its tests pass on the base too, without the change.' };
  if (without?.cause === 'missing')
    return unknown(`The tests cannot run on a fresh checkout of the base. ${without.output}`);
  if (without?.status !== 'passed' && withTests.marks.every((mark) => without?.marks.includes(mark)))
    return { status: 'not_proven', onBase: 'failed', detail: 'The base fails in the same way without its tests.' };
  return withTests.cause === 'load' || withTests.cause === 'missing'
    ? {
        status: 'proven',
        onBase: 'cannot_load',
        detail:
          'Its tests pass with the change, and cannot be loaded without it. That is weaker than a test that fails.',
      }
    : { status: 'proven', onBase: 'failed', detail: 'Its tests fail on the base, and pass with the change.' };
}

function proofOf(context: Context): Proof | null {
  const { plan, change } = context;
  if (!plan.verify?.proof || !isWorthChecking(context) || failingChecks(context).length > 0) return null;
  if (!change)
    return { status: 'unknown', onBase: null, detail: 'The workspace is no git repository, so it has no base.' };
  if (change.isTestsOnly) return { status: 'tests_only', onBase: null, detail: 'It changes only tests.' };
  if (change.testFiles === 0) return { status: 'no_tests', onBase: null, detail: 'It adds or changes no test.' };
  const { check } = plan.verify.proof;
  const jobs: Job[] = [{ on: 'proof', check }, { on: 'base', check }, { on: 'setup' }];
  const [withTests, without, setup] = jobs.map((job) => resultOf(context, job));
  return proofOnBase(withTests, without, setup);
}

function rulingOn(context: Context, checks: CheckResult[], proof: Proof | null): Pick<Verdict, 'status' | 'why'> {
  const { plan, tree, trouble } = context;
  const isOn = plan.verify !== undefined;
  const [looseEnd, tidied] = [looseEndOf(context), resultOf(context, { on: 'tidy' })];
  if (looseEnd) return { status: isOn ? 'failed' : 'unmeasured', why: looseEnd };
  if (tidied && tidied.status !== 'passed')
    return { status: 'blocked', why: `What the commands left behind could not be cleared away: ${tidied.output}` };
  if (!isLegible(context)) {
    const cause = trouble ?? resultOf(context, { on: 'commit' })?.output;
    return { status: isOn ? 'blocked' : 'unmeasured', why: `The work could not be committed and measured: ${cause}` };
  }
  if (isUnchanged(context))
    return { status: 'unchanged', why: 'The agent changed nothing, and did not say that nothing was needed.' };

  const blamed = (blame: CheckResult['blame']): string =>
    checks.flatMap((check) => (check.blame === blame ? `"${check.name}"` : [])).join(' and ');
  if (blamed('work')) return { status: 'failed', why: `The work fails ${blamed('work')}.` };
  if (blamed('setup')) {
    const cure = 'Install that on the host, or in hooks.after_create.';
    return { status: 'blocked', why: `A program or dependency is missing for ${blamed('setup')}. ${cure}` };
  }
  if (blamed('base')) {
    const base = tree?.base?.slice(0, 7);
    return {
      status: 'blocked',
      why: `The base (${base}) fails ${blamed('base')} too, so the agent is not asked to mend that.`,
    };
  }
  if (proof && plan.verify?.proof?.isRequired && proof.status !== 'proven' && proof.status !== 'tests_only')
    return { status: proof.status === 'unknown' ? 'blocked' : 'failed', why: `The fix is not proven. ${proof.detail}` };
  if (checks.length > 0)
    return {
      status: 'passed',
      why: ['Its command passes.', 'Both commands pass.'][checks.length - 1] ?? `All ${checks.length} commands pass.`,
    };
  return {
    status: 'unchecked',
    why: checksOf(context).length > 0 ? 'There is no change to check.' : 'The workflow names no command to run.',
  };
}

export function verdictOf(context: Context): Verdict {
  const { tree, change, account } = context;
  const [checks, proof] = [resultsOf(context), proofOf(context)];
  return { ...rulingOn(context, checks, proof), tree, change, checks, proof, account };
}

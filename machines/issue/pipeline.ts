import type { StepErrand } from '../domain/errand.ts';
import type { PipelinePolicy, Run, StepReport } from '../domain/pipeline.ts';

// How each thing that happens changes a pipeline's run.

/** `halt` says why it cannot go on without a person. The run is then as it should be once they let it. */
export interface Advance {
  run: Run;
  halt?: string;
}

export const newRun = (pipeline: PipelinePolicy): Run => ({
  ...pipeline,
  phase: pipeline.planner === null ? 'working' : 'planning',
  done: 0,
  turns: 0,
  replans: 0,
  hasBegun: false,
  setback: null,
  problem: null,
  closed: false,
});

export function stepOf(run: Run): StepErrand | null {
  const step = { isFirst: !run.hasBegun, turnsTaken: run.turns, maxTurns: run.maxTurns };
  if (run.phase === 'planning') return { ...step, role: 'plan', agent: run.planner, isLast: false };
  if (run.phase === 'validating') return { ...step, role: 'validate', agent: run.validator, isLast: true };
  const task = run.tasks[run.done];
  if (!task) return null;
  const isLast = run.validator === null && run.done === run.tasks.length - 1;
  return { ...step, role: 'task', agent: task.agent, maxTurns: task.maxTurns, isLast };
}

const nameOfStep = ({ phase, tasks, done }: Run): string =>
  phase === 'working'
    ? `Task ${done + 1} of ${tasks.length} (${tasks[done]?.title})`
    : phase === 'planning'
      ? 'Planning'
      : 'Validation';

const enter = (run: Run, phase: Run['phase']): Run => ({ ...run, phase, turns: 0, problem: null });

export const canReplan = ({ phase, planner, replans, maxReplans }: Run): boolean =>
  planner !== null && phase !== 'planning' && replans < maxReplans;

export function stepFailed(run: Run, why: string): Advance {
  const setback = `${nameOfStep(run)} failed: ${why}`;
  if (canReplan(run)) return { run: { ...enter(run, 'planning'), setback, replans: run.replans + 1 } };
  return { run: { ...enter(run, run.phase), replans: 0 }, halt: setback };
}

function stepDone(run: Run): Run {
  if (run.phase === 'validating') return enter(run, 'finished');
  const done = run.done + 1;
  const next = done < run.tasks.length ? 'working' : run.validator === null ? 'finished' : 'validating';
  return enter({ ...run, done }, next);
}

/** The run after an attempt that ended well in this many turns. */
export function advance(before: Run, report: StepReport, turns: number): Advance {
  const run = { ...before, hasBegun: true, turns: before.turns + turns };
  if (report.status === 'planned') {
    const tasks = [...run.tasks.slice(0, run.done), ...report.tasks];
    return { run: enter({ ...run, tasks, setback: null }, 'working') };
  }
  if (report.status === 'done') return { run: stepDone(run) };
  if (report.status === 'failed') return stepFailed(run, report.why);

  const problem = report.status === 'invalid' ? report.why : null;
  if (run.phase === 'planning') {
    const again = { ...run, problem, turns: 0 };
    return run.problem === null ? { run: again } : { run: again, halt: `The plan is still not valid: ${problem}` };
  }
  if (run.turns < (stepOf(run)?.maxTurns ?? 0)) return { run: { ...run, problem } };
  return stepFailed(run, problem ?? `It was not finished in ${run.turns} ${run.turns === 1 ? 'turn' : 'turns'}.`);
}

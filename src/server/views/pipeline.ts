import type { Run } from '../../../machines/domain/pipeline.ts';
import type { TaskText } from '../../store/task-texts.ts';
import type * as Api from '../contract/pipeline.ts';

type Status = Api.PipelineStep['status'];

/** `present` is the status of the step that the run has come to. */
export function pipelineView(run: Run, present: Status, textOf: (position: number) => TaskText): Api.Pipeline {
  const { phase, planner, validator, done, replans, setback } = run;
  const statusIf = (isPresent: boolean, otherwise: Status): Status => (isPresent ? present : otherwise);
  const bare = { category: null, description: null, summary: null };

  const tasks = (phase === 'planning' ? run.tasks.slice(0, done) : run.tasks).map(
    ({ title, category, agent }, index): Api.PipelineStep => {
      const { description, summary } = textOf(index);
      return {
        kind: 'task',
        title,
        category,
        agent,
        status: index < done ? 'done' : statusIf(index === done, 'pending'),
        description: planner === null ? null : description,
        summary: index < done ? summary : null,
      };
    },
  );
  const steps = [...tasks];
  if (planner !== null) {
    const status = statusIf(phase === 'planning', 'done');
    const title = setback === null ? 'Plan' : 'Plan again';
    steps.splice(phase === 'planning' ? done : 0, 0, { ...bare, kind: 'plan', title, agent: planner, status });
  }
  if (validator !== null) {
    const status = phase === 'finished' ? 'done' : statusIf(phase === 'validating', 'pending');
    steps.push({ ...bare, kind: 'validation', title: 'Validation', agent: validator, status });
  }
  return { phase, tasks_done: done, tasks_total: tasks.length, replans, setback, steps };
}

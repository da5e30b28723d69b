import type { PipelinePolicy, Run, Task } from '../../machines/domain/pipeline.ts';
import type { Template } from '../prompts/template.ts';
import type { Complaint } from '../settings/validate.ts';
import { nearestOrAll } from '../text/suggest.ts';
import type { PlannedTask } from './plan.ts';
import type { PipelineSettings } from './settings.ts';

const ISSUE = '{{ issue.identifier }}: {{ issue.title }}\n\n{{ issue.description }}';

const PLANNER_PROMPT = `Plan the work on ${ISSUE}

Look at the workspace, then break the work into as few tasks as it needs. A small change is one task.`;

const VALIDATION_PROMPT: Template = {
  source: `Validate the work on ${ISSUE}`,
  place: 'the validation prompt',
  line: null,
};

const plannerPrompt = ({ pipeline }: PipelineSettings): Template => ({
  source: pipeline.planner_prompt?.trim() || PLANNER_PROMPT,
  place: 'pipeline.planner_prompt',
  line: null,
});

/** The stages may have been edited since the run began, so the task's own must still be of its category. */
function stagePrompt(
  { pipeline: { stages } }: PipelineSettings,
  task: Pick<Task, 'stage' | 'category'>,
): Template | null {
  const stage = stages[task.stage ?? -1];
  const source = stage?.category === task.category && stage.prompt?.trim();
  return source ? { source, place: `pipeline.stages[${task.stage}].prompt`, line: null } : null;
}

/** The template of the step that a run is at, or null where that is the workflow's own. */
export function stepPrompt(settings: PipelineSettings, { phase, tasks, done }: Run): Template | null {
  if (phase === 'planning') return plannerPrompt(settings);
  if (phase === 'validating') return VALIDATION_PROMPT;
  return tasks[done] ? stagePrompt(settings, tasks[done]) : null;
}

/** The templates that the settings give, for `check`. */
export function pipelineTemplates(settings: PipelineSettings): Record<string, Template> {
  const { enabled, stages, planner_agent: planner } = settings.pipeline;
  const templates = stages.flatMap(({ category }, stage) => stagePrompt(settings, { stage, category }) ?? []);
  if (planner) templates.push(plannerPrompt(settings));
  return Object.fromEntries(enabled ? templates.map((template) => [template.place, template]) : []);
}

/** A planned task takes what it does not say from the first stage of its category. */
export function taskOf({ pipeline: { stages }, agent }: PipelineSettings, planned: PlannedTask, index?: number): Task {
  const { title, category } = planned;
  const position = index ?? stages.findIndex((stage) => stage.category === category);
  const stage = stages[position];
  return {
    title,
    category,
    agent: planned.agent || (stage?.agent ?? null),
    maxTurns: stage?.max_turns ?? agent.max_turns,
    stage: stage ? position : null,
  };
}

export function pipelinePolicyOf(settings: PipelineSettings): PipelinePolicy | null {
  const { enabled, stages, planner_agent: planner = null, validation_agent: validator = null } = settings.pipeline;
  if (!enabled) return null;
  const tasks = stages.map(({ category }, index) =>
    taskOf(settings, { title: `The ${category} stage`, category }, index),
  );
  return {
    planner,
    tasks: planner === null ? tasks : [],
    validator,
    maxReplans: settings.pipeline.replan_on_failure ? settings.pipeline.max_replans : 0,
    maxTurns: settings.agent.max_turns,
  };
}

export function pipelineComplaints({ pipeline }: PipelineSettings, agents: string[]): Complaint[] {
  if (!pipeline.enabled) return [];
  if (!pipeline.planner_agent && pipeline.stages.length === 0) {
    const text = 'is true, but there is nothing to run. Set pipeline.planner_agent or pipeline.stages.';
    return [{ path: ['pipeline', 'enabled'], text }];
  }
  const named: [Complaint['path'], string | undefined][] = [
    [['planner_agent'], pipeline.planner_agent],
    [['validation_agent'], pipeline.validation_agent],
    ...pipeline.stages.map(({ agent }, index): (typeof named)[number] => [['stages', index, 'agent'], agent]),
  ];
  // With no agent at all, nothing is dispatched.
  return named.flatMap(([path, name]) =>
    name === undefined || agents.length === 0 || agents.includes(name)
      ? []
      : {
          path: ['pipeline', ...path],
          text: `names no agent.${nearestOrAll(name, agents, 'agents')}`,
        },
  );
}

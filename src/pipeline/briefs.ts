import type { StepErrand } from '../../machines/domain/errand.ts';
import type { Issue } from '../../machines/domain/issue.ts';
import { CATEGORIES, type Run } from '../../machines/domain/pipeline.ts';
import type { TaskText } from '../store/task-texts.ts';
import { FOLDERS, PLAN, REPORT, WORKPAD } from './files.ts';
import { MAX_TASKS } from './plan.ts';

// What the daemon adds to the prompt of each step. None of it is a template, so what agents wrote stays text.

interface Briefing {
  run: Run;
  errand: StepErrand;
  /** One for each of the run's tasks. */
  texts: TaskText[];
  /** The profiles that a plan may name, each with what it is for. */
  agents: [name: string, description: string | undefined][];
  /** The issue in words, where the template did not give it. */
  issue: string | null;
}

const pathOf = (name: string): string => `${FOLDERS[0]}/${name}`;
const quoted = (text: string): string => text.replaceAll(/^/gm, '> ');
const joined = (parts: (string | false | null | undefined)[]): string => parts.filter(Boolean).join('\n\n');

/** A stage's prompt may be a single line, and its agent must still learn what the issue is. */
export function unlessTold(rendered: string, { identifier, title, description }: Issue): string | null {
  const body = description?.trim() ?? '';
  if (rendered.includes(title) && rendered.includes(body)) return null;
  return `## The issue\n\n${identifier}: ${title}\n\n${body}`.trim();
}

function planSection({ run, texts }: Briefing): string {
  const lines = run.tasks.map(({ title, category }, index) => {
    const description = run.planner !== null && texts[index]?.description;
    const line = `${index + 1}. ${title} (${category}${index < run.done ? ', finished' : ''})`;
    return description ? `${line}\n${description.replaceAll(/^/gm, '   ')}` : line;
  });
  return `## The plan\n\n${lines.join('\n')}`;
}

function finishedSection({ run, texts }: Briefing): string | null {
  const summaries = run.tasks
    .slice(0, run.done)
    .map(
      ({ title }, index) => `### ${index + 1}. ${title}\n\n${quoted(texts[index]?.summary ?? 'It left no summary.')}`,
    );
  return run.done > 0 ? joined(['## What the finished tasks said', ...summaries]) : null;
}

function plannerBrief(briefing: Briefing): string {
  const { run, agents } = briefing;
  const roster = agents.map(([name, description]) => `- ${name}${description ? `: ${description}` : ''}`);
  return joined([
    briefing.issue,
    run.setback !== null &&
      joined([
        planSection(briefing),
        finishedSection(briefing),
        `## What went wrong\n\n${quoted(run.setback)}\n\nFinished tasks stay finished. Plan only what is left to do, in a way that avoids this.`,
      ]),
    `## Your task: the plan\n\nWrite the plan to ${pathOf(PLAN)}, and change no other file:`,
    '{"tasks": [{"title": "A few words", "category": "coding", "description": "What to do, and how to tell that it is done"}]}',
    `Give 1 to ${MAX_TASKS} tasks. They run in order in this workspace, each in a new conversation. The categories are ${CATEGORIES.join(', ')}.`,
    agents.length > 1 && `A task may also name its "agent":\n\n${roster.join('\n')}`,
    run.problem && `Your last plan was rejected. Write it again, without these errors:\n\n${quoted(run.problem)}`,
  ]);
}

function ending({ run, errand: { role, maxTurns, turnsTaken } }: Briefing): string {
  const failure = role === 'validate' ? 'If the work does not resolve the issue' : 'If the task cannot be done';
  const left = maxTurns - turnsTaken - 1;
  return joined([
    run.problem && `Your last ${REPORT} was rejected: ${run.problem}`,
    `${failure}, write {"status": "failed", "reason": "..."} to ${pathOf(REPORT)}.`,
    left > 0
      ? `If you need another turn, write {"status": "unfinished"} there. You have ${left} more at most.`
      : 'This is your last turn.',
    role === 'validate'
      ? 'Ending your turn without that file passes the work.'
      : 'Ending your turn without that file finishes the task. End with a short summary for those who come after you.',
  ]);
}

function ownSection({ run, texts, errand }: Briefing): string {
  const task = run.tasks[run.done];
  if (errand.role === 'validate' || !task)
    return '## Your task: validation\n\nEvery task is finished. Check for yourself that the issue is resolved, and change no file.';
  const { description, summary } = texts[run.done] ?? {};
  return joined([
    `## Your task: ${task.title} (${task.category}, ${run.done + 1} of ${run.tasks.length})`,
    run.planner !== null && description,
    `Do this task alone, and leave the others to their agents. Notes that all of you share go in ${pathOf(WORKPAD)}.`,
    !errand.isLast && "Leave the issue's state as it is: moving it on would end the run before the rest is done.",
    errand.turnsTaken > 0 && summary && `You have begun it already, and last said:\n\n${quoted(summary)}`,
  ]);
}

export const stepBrief = (briefing: Briefing): string =>
  briefing.errand.role === 'plan'
    ? plannerBrief(briefing)
    : joined([
        briefing.issue,
        planSection(briefing),
        finishedSection(briefing),
        ownSection(briefing),
        ending(briefing),
      ]);

/** For a conversation that goes on, and has had the brief. */
export const stepReminder = (briefing: Briefing): string =>
  briefing.errand.role === 'plan'
    ? `Go on with the plan alone, and write it to ${pathOf(PLAN)}.`
    : joined(['Go on with your own task alone.', ending(briefing)]);

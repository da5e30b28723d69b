import type { Sink } from '../protocol.ts';
import { short } from '../records.ts';
import type { ClaudeRecord } from './messages.ts';

// Claude Code ends a reply while its sub-agents and commands work on, and begins another as each of them ends. A
// sub-agent always ends. A command may be a server, which only the agent can know, so it is asked.

interface Task {
  id: string;
  name: string;
  isAgent: boolean;
  /** Whether the agent has been told that the turn waits for it, or that the turn no longer does. */
  told: 'nothing' | 'awaited' | 'released';
}

export interface Background {
  tasks: Task[];
  /** A task has ended since the model was last handed anything, so Claude Code is about to tell it. */
  hasNews: boolean;
  /** A reminder has been sent, and has not reached the model yet. */
  isReminding: boolean;
  /** How many messages about tasks have reached the model. It makes the next one's id. */
  messages: number;
}

const MAX_TASKS = 100;
const MAX_NAME_CHARS = 200;

export const noBackground = (): Background => ({ tasks: [], hasNews: false, isReminding: false, messages: 0 });

const awaited = ({ tasks }: Background): Task[] => tasks.filter(({ told }) => told !== 'released');

export const isUnfinished = (background: Background): boolean =>
  background.hasNews || background.isReminding || awaited(background).length > 0;

export const hasAgents = (background: Background): boolean => awaited(background).some(({ isAgent }) => isAgent);

/** A sub-agent that waits for a command of its own is not among the running tasks, and lasts as long as that command. */
export function noteTasks(
  { tasks = [], waiting_task_ids = [] }: ClaudeRecord,
  background: Background,
  sink: Sink,
): void {
  const known = (id: string): Task | undefined => background.tasks.find((task) => task.id === id);
  const listed = [
    ...tasks.filter(({ ambient }) => !ambient),
    ...waiting_task_ids.map((task_id) => ({ task_id, task_type: 'waiting', description: 'a sub-agent that waits' })),
  ];
  const now = listed.slice(-MAX_TASKS).map(({ task_id, task_type, description }): Task => {
    const isAgent = /agent|workflow/.test(short(task_type));
    const told = (!isAgent && known(short(task_id))?.told) || 'nothing';
    return { id: short(task_id), name: sink.clean(String(description ?? ''), MAX_NAME_CHARS), isAgent, told };
  });
  if (awaited(background).some(({ id }) => !now.some((task) => task.id === id))) background.hasNews = true;
  background.tasks = now;
}

/** What to tell an agent that has stopped with commands running, once for each. Null if there is nothing to tell. */
export function remind(background: Background): string | null {
  const tasks = awaited(background);
  if (background.hasNews || background.isReminding || hasAgents(background)) return null;
  if (!tasks.some(({ told }) => told === 'nothing')) return null;
  for (const task of tasks) task.told = 'awaited';
  background.isReminding = true;
  return [
    'Your work does not count as finished while these run in the background:',
    tasks.map(({ id, name }) => `- ${id}: ${JSON.stringify(name)}`).join('\n'),
    'Use TaskStop on each one that you are not waiting for, such as a server or a watcher, and then give your final reply again. If you are waiting for one, just end your reply: you will be told when it ends.',
  ].join('\n\n');
}

export const RELEASE =
  'What you left running in the background has not ended in time, and is no longer waited for. Finish your work without it and give your final reply, or say that you cannot.';

export function noteHeard(kind: 'reminder' | 'release', background: Background): void {
  background.messages += 1;
  background.isReminding = false;
  if (kind === 'release') for (const task of background.tasks) if (!task.isAgent) task.told = 'released';
}

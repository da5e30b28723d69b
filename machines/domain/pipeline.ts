export const CATEGORIES = ['research', 'coding', 'testing', 'documentation', 'review'] as const;
export type Category = (typeof CATEGORIES)[number];

export interface Task {
  title: string;
  category: Category;
  /** Null for the agent that the issue would get anyway. */
  agent: string | null;
  maxTurns: number;
  /** The entry of `pipeline.stages` whose prompt it gets. */
  stage: number | null;
}

/** What a run starts with. It keeps these to its end, whatever becomes of the settings. */
export interface PipelinePolicy {
  planner: string | null;
  /** Empty where there is a planner. */
  tasks: Task[];
  validator: string | null;
  maxReplans: number;
  /** For the planner and the validator. */
  maxTurns: number;
}

/** One way through a pipeline. It is kept in the ledger, so the long texts are elsewhere. */
export interface Run extends PipelinePolicy {
  phase: 'planning' | 'working' | 'validating' | 'finished';
  /** How many of `tasks` are finished. */
  done: number;
  /** The turns that the present step has taken. */
  turns: number;
  replans: number;
  /** Whether a turn has ended well, so that the workspace holds something to keep. */
  hasBegun: boolean;
  /** What the planner is to find a way around. */
  setback: string | null;
  /** What was wrong with the plan or the report that the present step last wrote. */
  problem: string | null;
  /** Its claim is over, and if the issue comes back, that is a request for a new run. */
  closed: boolean;
}

/** What a step has left behind, once its turn has ended well. */
export type StepReport =
  | { status: 'planned'; tasks: Task[] }
  | { status: 'done' | 'unfinished' }
  | { status: 'failed' | 'invalid'; why: string };

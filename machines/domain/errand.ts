import type { Pull, ReworkCause } from './delivery.ts';

interface OnPull {
  pull: Pick<Pull, 'number' | 'url' | 'headSha' | 'base'> | null;
  branch: string;
}

/** What a pull request needs of an agent. */
export type Errand =
  | (OnPull & { role: 'review'; agent: string; problem: string | null })
  | (OnPull & { role: 'rework'; causes: ReworkCause[]; reviewId: number })
  | (OnPull & { role: 'land'; gatedAt: number });

/** A step of a pipeline's run. The ledger's `run` says the rest. */
export interface StepErrand {
  role: 'plan' | 'task' | 'validate';
  agent: string | null;
  /** Nothing has been done yet, so the workspace may be reset. */
  isFirst: boolean;
  isLast: boolean;
  turnsTaken: number;
  maxTurns: number;
}

/** What an attempt is for, where that is not simply the workflow's prompt. */
export type AnyErrand = Errand | StepErrand;

export const isStep = (errand: AnyErrand | null): errand is StepErrand => errand !== null && 'isFirst' in errand;

export const isOnPull = (errand: AnyErrand | null): errand is Errand => errand !== null && !isStep(errand);

/** Only work on the code itself puts an issue in the working state. */
export const changesCode = (errand: AnyErrand | null): boolean => !isOnPull(errand) || errand.role === 'rework';

export const agentOf = (errand: AnyErrand | null): string | null => (errand && 'agent' in errand ? errand.agent : null);

import type { Pull, ReworkCause } from './delivery.ts';

interface OnPull {
  pull: Pick<Pull, 'number' | 'url' | 'headSha' | 'base'> | null;
  branch: string;
}

/** What an attempt is for, where that is not simply the workflow's prompt. */
export type Errand =
  | (OnPull & { role: 'review'; agent: string; problem: string | null })
  | (OnPull & { role: 'rework'; causes: ReworkCause[]; reviewId: number })
  | (OnPull & { role: 'land' });

/** Only work on the code itself puts an issue in the working state. */
export const changesCode = (errand: Errand | null): boolean => errand === null || errand.role === 'rework';

export const agentOf = (errand: Errand | null): string | null => (errand && 'agent' in errand ? errand.agent : null);

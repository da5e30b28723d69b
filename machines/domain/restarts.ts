export type Strategy = 'one_for_one' | 'one_for_all' | 'rest_for_one';

/** When a child is restarted: always, only after a crash, or never. */
export type RestartType = 'permanent' | 'transient' | 'temporary';

export interface Intensity {
  restarts: number;
  withinMs: number;
}

export interface Restart {
  id: string;
  at: number;
}

export const needsRestart = (type: RestartType, crashed: boolean): boolean =>
  type === 'permanent' || (type === 'transient' && crashed);

/** The children that go down with `id`, itself included, in start order. */
export function affectedBy(id: string, ids: readonly string[], strategy: Strategy): string[] {
  if (strategy === 'one_for_one') return [id];
  return strategy === 'one_for_all' ? [...ids] : ids.slice(ids.indexOf(id));
}

export const recentRestarts = (restarts: readonly Restart[], { withinMs }: Intensity, now: number): Restart[] =>
  restarts.filter(({ at }) => Math.abs(now - at) < withinMs);

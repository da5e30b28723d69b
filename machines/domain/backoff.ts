const FIRST_RETRY_MS = 10_000;

/** The wait before another attempt at an issue whose turns ran out while it was still active. */
export const CONTINUATION_DELAY_MS = 1000;

/** The wait after the nth failure in a row. */
export const backoffMs = (failures: number, maxMs: number, firstMs: number = FIRST_RETRY_MS): number =>
  Math.min(firstMs * 2 ** Math.max(failures - 1, 0), maxMs);

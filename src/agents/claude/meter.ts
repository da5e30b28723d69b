import { addUsage, NO_USAGE, type Usage } from '../../../machines/domain/usage.ts';
import type { Sink } from '../protocol.ts';
import { gain, isSome } from '../totals.ts';

/**
 * Claude Code tells its usage in two ways. The stream has each reply's tokens at once, but no cost and no sub-agents.
 * The session's totals have everything, but come later, and include what earlier attempts were charged. Each is a
 * lower bound on this attempt's usage, so the greater is counted.
 */
export interface Meter {
  /** The totals when this process started. Null until they are known. */
  baseline: Usage | null;
  streamed: Usage;
  /** The part of `streamed` that is the latest reply's. */
  reply: Usage;
  counted: Usage;
}

export const startMeter = (): Meter => ({ baseline: null, streamed: NO_USAGE, reply: NO_USAGE, counted: NO_USAGE });

function raiseTo(bound: Usage, meter: Meter, sink: Sink): void {
  const usage = gain(meter.counted, bound);
  meter.counted = addUsage(meter.counted, usage);
  if (isSome(usage)) sink.emit({ type: 'usage', usage });
}

/** A reply's counts are given at its start and again, grown, at its end. */
export function meterReply(soFar: Usage, isNew: boolean, meter: Meter, sink: Sink): void {
  if (isNew) meter.reply = NO_USAGE;
  const more = gain(meter.reply, soFar);
  meter.reply = addUsage(meter.reply, more);
  meter.streamed = addUsage(meter.streamed, more);
  raiseTo(meter.streamed, meter, sink);
}

export function meterTotals(totals: Usage, meter: Meter, sink: Sink): void {
  meter.baseline ??= gain(meter.counted, totals);
  raiseTo(gain(meter.baseline, totals), meter, sink);
}

export interface Usage {
  /** Every prompt token, the cached ones included. */
  input: number;
  output: number;
  /** The part of `input` that was read from or written to the provider's cache. */
  cached: number;
  costUsd: number;
}

export const NO_USAGE: Usage = { input: 0, output: 0, cached: 0, costUsd: 0 };

export const addUsage = (a: Usage, b: Usage): Usage => ({
  input: a.input + b.input,
  output: a.output + b.output,
  cached: a.cached + b.cached,
  costUsd: a.costUsd + b.costUsd,
});

export const tokensOf = (usage: Usage): number => usage.input + usage.output;

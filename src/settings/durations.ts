const UNITS: [RegExp, number][] = [
  [/^(?:ms|msecs?|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hrs?|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
];

/** `30s` or `1.5 hours`, in milliseconds. */
export function millisecondsIn(written: unknown): number | undefined {
  if (typeof written !== 'string') return undefined;
  const [, amount, unit = ''] =
    /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(written.normalize('NFKC').trim().toLowerCase()) ?? [];
  const size = UNITS.find(([names]) => names.test(unit))?.[1];
  return size && Math.round(Number(amount) * size);
}

/** A warning for a bare number that is under a second, or nearer to the usual value if it is taken for seconds. */
export function doubtAbout(ms: number, usualMs: number): string | undefined {
  if (ms <= 0 || (ms >= 1000 && ms > usualMs / 500)) return undefined;
  return `is in milliseconds, so ${ms} is ${ms / 1000} seconds. For ${ms} seconds, write ${ms}s. If it is meant, write ${ms}ms.`;
}

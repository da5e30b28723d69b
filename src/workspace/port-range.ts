import type { PortBlock, PortPolicy } from '../../machines/domain/slot.ts';

const PORTS_PER_ISSUE = 10;

/** Null unless the text is such as `41000-41999`, and names ports that any user may listen on. */
export function portRangeOf(text: string): PortBlock | null {
  const [first = 0, last = 0] = /^\s*(\d+)\s*[-–]\s*(\d+)\s*$/.exec(text)?.slice(1).map(Number) ?? [];
  return first >= 1024 && first <= last && last <= 65_535 ? [first, last] : null;
}

/** A range that is smaller than a block is one block. */
export function portPolicyOf(settings: {
  port_range?: string | undefined;
  ports_per_issue?: number | undefined;
}): PortPolicy | undefined {
  const range = portRangeOf(settings.port_range ?? '');
  if (!range) return undefined;
  return { range, perIssue: Math.min(settings.ports_per_issue ?? PORTS_PER_ISSUE, range[1] - range[0] + 1) };
}

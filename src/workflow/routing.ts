import type { IssueSummary } from '../../machines/domain/issue.ts';
import type { Current } from './live.ts';

/** The profiles that may take an issue, best first. */
export function agentsFor({ revision }: Current, _issue: IssueSummary, chosen: string | null): string[] {
  const names = Object.keys(revision.profiles);
  return chosen !== null && names.includes(chosen) ? [chosen] : names.slice(0, 1);
}

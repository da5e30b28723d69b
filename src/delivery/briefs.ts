import type { ReworkCause } from '../../machines/domain/delivery.ts';
import type { Errand } from '../../machines/domain/errand.ts';
import { fenced } from '../text/markdown.ts';
import { contractFor } from './review.ts';

// What the daemon adds to a prompt for each errand. None of it is a template, so feedback stays text.

type Of<Role> = Extract<Errand, { role: Role }>;

const HEADINGS: Record<ReworkCause, string> = {
  findings: 'A review found these problems',
  checks: 'These checks failed',
  changes: 'People asked for these changes',
  conflict: 'The branch conflicts with other work',
};

export function reworkBrief(
  { pull, branch, causes }: Of<'rework'>,
  feedback: Partial<Record<ReworkCause, string>>,
  remote: string,
): string {
  const others = [`${remote}/${branch}`, ...(pull ? [`${remote}/${pull.base}`] : [])];
  const conflict = `Both are fetched. Run "git merge" with ${others.join(', and then with ')}, resolve every conflict, and commit with no marker left. Do not rebase.`;
  return [
    `## Rework\n\nThe work above was already done once, on the branch ${branch}${pull ? ` (${pull.url})` : ''}. Do not start over: deal with what follows, in this workspace. Your changes are committed and pushed for you.`,
    ...causes.map(
      (cause) =>
        `### ${HEADINGS[cause]}\n\n${cause === 'conflict' ? conflict : fenced(feedback[cause] || 'No details are available.')}`,
    ),
  ].join('\n\n');
}

export function reviewBrief({ pull, problem }: Of<'review'>, remote: string): string {
  const change = `The change is ${pull?.url}. See it with: git diff ${remote}/${pull?.base}...${pull?.headSha}`;
  return [change, contractFor(pull?.headSha ?? ''), problem && `The last review was rejected: ${problem}`]
    .filter(Boolean)
    .join('\n\n');
}

export const landBrief = ({ pull }: Of<'land'>, method: string): string =>
  `Every gate is open for ${pull?.url}. Merge it now by this repository's "land" skill, with the ${method} method, and only if its head is still ${pull?.headSha}. Change no file and push nothing. If it cannot be merged as it is, say why and stop.`;

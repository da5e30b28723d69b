import type { CheckResult, Verdict } from '../../machines/domain/verdict.ts';
import { duration } from '../../machines/domain/wording.ts';
import { fenced } from '../text/markdown.ts';

// What an agent is told of work that was sent back. It is no template, so the commands' output stays text.

function failureOf({ name, status, code, ms, output }: CheckResult): string {
  const how = status === 'timed_out' ? `was ended after ${duration(ms)}` : `exited with code ${code ?? 'unknown'}`;
  return `### ${name}\n\nIt ${how}.${output ? `\n\n${fenced(output)}` : ''}`;
}

/** Empty if the verdict found no fault. */
export function verdictBrief({ status, why, checks, proof }: Verdict): string {
  if (status === 'unchanged')
    return `## Nothing was changed\n\nYour last run changed no file. Do the work now. If nothing needs to change, or you are blocked, say so plainly, with the report_outcome tool if you have it.`;
  if (status !== 'failed' && status !== 'blocked') return '';
  const isTheirs = ({ blame }: CheckResult): boolean => (status === 'failed' ? blame === 'work' : blame !== null);
  const others = checks.filter((check) => check.blame !== null && !isTheirs(check)).map(({ name }) => `"${name}"`);
  return [
    `## Verification failed\n\nYour work is in this workspace, and was checked before it could be handed over. ${why} Do not start over: mend the cause. Do not delete, skip or weaken a test to get past it. The checks run again when you finish. End with a summary of the whole change, not only of this mend.`,
    ...checks.filter(isTheirs).map(failureOf),
    others.length > 0 && `${others.join(' and ')} failed too, which is not your doing. Leave that alone.`,
    proof && status === 'failed' && 'Add a test that fails without your change, and passes with it.',
  ]
    .filter(Boolean)
    .join('\n\n');
}

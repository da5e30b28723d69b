import { duration } from '../../machines/domain/wording.ts';
import type { Evidence } from './evidence.ts';

// Evidence in words. The dashboard uses this too, so it imports nothing heavy.

export const PROOF_WORDS: Record<NonNullable<Evidence['proof']>['status'], string> = {
  proven: 'Proven',
  not_proven: 'Not proven',
  no_tests: 'No tests',
  tests_only: 'Tests only',
  unknown: 'Not known',
};

const BLAMES = { work: '', base: ', as on the base', setup: ', for a missing program or dependency' };

export function resultText({ status, blame, duration_ms: ms }: Evidence['commands'][number]): string {
  return `${status === 'timed_out' ? 'timed out after' : `${status} in`} ${duration(ms)}${blame ? BLAMES[blame] : ''}`;
}

export const diffText = ({ files, added, removed }: NonNullable<Evidence['diff']>): string =>
  `${files} ${files === 1 ? 'file' : 'files'}, +${added} −${removed}`;

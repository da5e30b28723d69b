import type { VNode } from 'preact';
import type { Issue } from '../../client/index.ts';
import { words } from '../wording.tsx';

const TONES: Record<string, string> = { pass: 'good', fail: 'bad', required: 'warn' };

export function Delivery({ delivery }: { delivery: NonNullable<Issue['delivery']> }): VNode {
  const { phase, pull_request: pull, gates, next_intended_action: next, rollout_mode: mode } = delivery;
  const title = pull && `Pull request #${pull.number}`;
  return (
    <section class="panel delivery" aria-label="Pull request">
      <p class="issue-facts">
        {pull && /^https?:\/\//i.test(pull.url) ? (
          <a href={pull.url} target="_blank" rel="noreferrer">
            {title}
          </a>
        ) : (
          <span>{title ?? 'No pull request yet'}</span>
        )}
        <strong>{words(pull?.state === 'merged' ? 'merged' : phase)}</strong>
        {next && pull?.state !== 'merged' && <span>Next: {words(next).toLowerCase()}</span>}
        <span>Rework cycles: {delivery.rework_cycles}</span>
        <span>Review passes: {delivery.review_passes}</span>
        {mode && <span>Rollout: {mode}</span>}
      </p>
      {pull?.state !== 'merged' && (
        <ul aria-label="Merge gates">
          {Object.entries(gates).map(([gate, verdict]) => (
            <li key={gate} class={`badge ${TONES[verdict] ?? 'plain'}`}>
              {words(gate)}: {verdict}
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}

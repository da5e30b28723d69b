import type { VNode } from 'preact';
import type { Attempt, Issue } from '../../client/index.ts';
import { Badge, compact, dollars, duration, plural, Span, type Tone, words } from '../wording.tsx';
import { Pipeline } from './pipeline.tsx';

interface Props {
  issue: Issue;
  shown: string | undefined;
  onChoose(id: string): void;
}

const TONES: Record<string, Tone> = { running: 'live', succeeded: 'good', stopped: 'plain', interrupted: 'plain' };

const SETBACKS: Record<string, string> = {
  failed: 'Failed verification',
  blocked: 'Not verified',
  unchanged: 'Changed nothing',
};

/** An attempt succeeds when its turn ends well, which is no verdict on its work. */
const setbackOf = ({ status, verdict }: Attempt): string | undefined =>
  status === 'succeeded' && verdict ? SETBACKS[verdict] : undefined;

const toneOf = (attempt: Attempt): Tone => (setbackOf(attempt) ? 'warn' : (TONES[attempt.status] ?? 'bad'));
const size = (bytes: number): string =>
  bytes < 1000 ? `${bytes} B` : `${Math.round(bytes / 1000).toLocaleString('en')} kB`;

function Details({ attempt }: { attempt: Attempt }): VNode {
  const { agent, started_at: startedAt, ended_at: endedAt, turns, tokens, cost_usd: cost, detail } = attempt;
  return (
    <>
      <p class="quiet small">
        {endedAt ? (
          <>
            <Span since={endedAt} /> ago, took {duration(Date.parse(endedAt) - Date.parse(startedAt))}
          </>
        ) : (
          <>
            For <Span since={startedAt} />
          </>
        )}
        <br />
        {agent} · {plural(turns, 'turn')} · {compact(tokens.total_tokens)} tokens · {dollars(cost)}
      </p>
      {detail && <p class="small prose detail">{detail}</p>}
    </>
  );
}

export function Attempts({ issue: { history, workspace, pipeline }, shown, onChoose }: Props): VNode {
  const files = history.find(({ id }) => id === shown)?.files ?? [];
  return (
    <aside>
      {pipeline && <Pipeline pipeline={pipeline} />}
      <h2>Attempts</h2>
      {history.length === 0 && <p class="quiet">None yet.</p>}
      <ol class="timeline">
        {history.map((attempt) => (
          <li key={attempt.id} class={toneOf(attempt)}>
            <button type="button" aria-pressed={attempt.id === shown} onClick={() => onChoose(attempt.id)}>
              Attempt {attempt.number}
            </button>
            <Badge tone={toneOf(attempt)}>{setbackOf(attempt) ?? words(attempt.status)}</Badge>
            <Details attempt={attempt} />
          </li>
        ))}
      </ol>
      {files.length > 0 && (
        <>
          <h2>Proof</h2>
          <ul>
            {files.map(({ name, bytes, url }) => (
              <li key={name} class="proof-file">
                <a href={url} target="_blank" rel="noreferrer">
                  {name}
                </a>
                <span class="quiet small">{size(bytes)}</span>
              </li>
            ))}
          </ul>
        </>
      )}
      {workspace.path && (
        <>
          <h2>Workspace</h2>
          <code class="quiet">{workspace.path}</code>
        </>
      )}
    </aside>
  );
}

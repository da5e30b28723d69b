import type { VNode } from 'preact';
import type { Issue } from '../../client/index.ts';
import { Badge, plural, type Tone, words } from '../wording.tsx';

type Run = NonNullable<Issue['pipeline']>;

const TONES: Record<string, Tone> = { done: 'good', running: 'live', failed: 'bad' };

function Step({ step }: { step: Run['steps'][number] }): VNode {
  const { title, category, agent, status, description, summary } = step;
  const tone = TONES[status] ?? 'plain';
  const facts = [category, agent].filter(Boolean).join(' · ');
  return (
    <li class={tone} aria-current={status === 'done' || status === 'pending' ? undefined : 'step'}>
      <span class="prose">{title}</span> <Badge tone={tone}>{words(status)}</Badge>
      {description || summary ? (
        <details class="small">
          <summary class="quiet">{facts}</summary>
          {description && <p class="quiet prose">{description}</p>}
          {summary && <p class="prose">{summary}</p>}
        </details>
      ) : (
        <p class="quiet small">{facts}</p>
      )}
    </li>
  );
}

export function Pipeline({ pipeline }: { pipeline: Run }): VNode {
  const { phase, tasks_done: done, tasks_total: total, replans, setback, steps } = pipeline;
  const progress = phase === 'planning' ? 'planning' : `${done} of ${plural(total, 'task')} done`;
  return (
    <>
      <h2>
        Pipeline: {progress}
        {replans > 0 && `, ${plural(replans, 'replan')}`}
      </h2>
      {setback && <p class="small prose detail">{setback}</p>}
      <ol class="timeline" aria-label="Pipeline">
        {steps.map((step, index) => (
          <Step key={index} step={step} />
        ))}
      </ol>
    </>
  );
}

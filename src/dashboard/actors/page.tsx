import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Actor, Transition } from '../../client/index.ts';
import { Capped } from '../capped.tsx';
import { client } from '../daemon.ts';
import { useLive } from '../live.ts';
import { actorLink, issueLink } from '../places.ts';
import { Badge, clock } from '../wording.tsx';
import { StateChart } from './chart.tsx';

const HISTORY = 500;

interface BranchProps {
  byParent: Map<string | null, Actor[]>;
  parent: Actor | null;
  chosen: string;
}

/** An issue's actor is named after the tracker's id, which may be a UUID. */
const nameOf = ({ address, issue }: Actor, parent: Actor | null): string =>
  issue && !parent?.issue ? issue : (address.split('/').pop() ?? address);

/** The innermost state says the most, except in a pause. */
const stateOf = ({ state }: Actor): string | undefined => state.split('.').at(state.startsWith('paused.') ? 0 : -1);

function Branch({ byParent, parent, chosen }: BranchProps): VNode | null {
  const isAtWork = (actor: Actor): number => Number(actor.issue !== null && byParent.has(actor.address));
  const actors = byParent.get(parent?.address ?? null)?.toSorted((a, b) => isAtWork(b) - isAtWork(a));
  if (!actors) return null;
  return (
    <ul>
      <Capped items={actors} first={25}>
        {(actor) => (
          <li key={actor.address}>
            <a href={actorLink(actor.address)} aria-current={actor.address === chosen ? 'true' : undefined}>
              <span>{nameOf(actor, parent)}</span>{' '}
              <span class="state" title={actor.state}>
                {stateOf(actor)}
              </span>
            </a>
            <Branch byParent={byParent} parent={actor} chosen={chosen} />
          </li>
        )}
      </Capped>
    </ul>
  );
}

function Inspection({ address, actor }: { address: string; actor: Actor | undefined }): VNode {
  const query = { actor: address, limit: HISTORY, ...(actor?.issue && { issue: actor.issue }) };
  const journal = useLive(address, () => client.journal(query), { after: (frame) => frame.actor === address });
  // While a person steps back, the slider must not move under their hand.
  const [past, setPast] = useState<{ transitions: Transition[]; index: number } | null>(null);
  const transitions = past?.transitions ?? journal.value?.transitions ?? [];
  const last = transitions.length - 1;
  const step = transitions[past?.index ?? last];
  const { machine, issue } = actor ?? step ?? {};

  if (!machine)
    return <p class="panel empty">{journal.value ? `The journal has nothing of ${address}.` : 'Loading…'}</p>;
  return (
    <section class="panel inspection" aria-labelledby="actor">
      <div class="inspection-head">
        <h2 id="actor">{address}</h2>
        {!actor && <Badge tone="plain">Ended</Badge>}
        {issue && <a href={issueLink(issue)}>Open {issue}</a>}
      </div>
      <div class="stepper">
        <input
          type="range"
          aria-label="Step through the journal"
          aria-valuetext={step?.to}
          min={0}
          max={Math.max(last, 0)}
          value={past?.index ?? last}
          disabled={last < 1}
          onInput={({ currentTarget: { valueAsNumber: index } }) =>
            setPast(index < last ? { transitions, index } : null)
          }
        />
        <button type="button" aria-disabled={!past} onClick={() => setPast(null)}>
          Latest
        </button>
        {step && (
          <p class="small">
            <span class="quiet">
              {(past?.index ?? last) + 1} of {transitions.length} · {clock(step.at)} ·{' '}
            </span>
            <code>{step.event}</code>{' '}
            <span class="quiet">{step.from ? `took it from ${step.from} to` : 'put it in'}</span>{' '}
            <strong>{step.to}</strong>
          </p>
        )}
      </div>
      <StateChart machine={machine} state={step?.to ?? actor?.state ?? ''} step={step} />
    </section>
  );
}

export function ActorsPage({ address }: { address: string }): VNode {
  const actors = useLive('actors', () => client.actors(), { after: () => true }).value?.actors;
  if (!actors) return <p class="empty">Loading…</p>;
  const chosen = address || 'orchestrator';
  return (
    <div class="actors">
      <nav class="tree" aria-labelledby="tree">
        <h1 id="tree">Supervisor tree</h1>
        <Branch byParent={Map.groupBy(actors, ({ parent }) => parent)} parent={null} chosen={chosen} />
      </nav>
      <Inspection key={chosen} address={chosen} actor={actors.find((actor) => actor.address === chosen)} />
    </div>
  );
}

import type { VNode } from 'preact';
import type { State } from '../../client/index.ts';
import { issueLink } from '../places.ts';
import { Badge, plural, Span, type Tone, words } from '../wording.tsx';

type Host = State['hosts'][number];

const TONES: Record<Host['status'], Tone> = { connecting: 'plain', up: 'good', down: 'warn', lost: 'bad' };

function HostCard({ host }: { host: Host }): VNode {
  const { name, status, since, error, issues, max_concurrent_agents: limit, load_average: load } = host;
  const isLeaving = status === 'up' && !host.takes_new_issues;
  return (
    <li class="panel host">
      <div class="host-head">
        <h3>{name}</h3>
        <Badge tone={isLeaving ? 'plain' : TONES[status]}>{isLeaving ? 'Draining' : words(status)}</Badge>
      </div>
      <p class="quiet small">
        {limit === null ? plural(issues.length, 'agent') : `${issues.length} of ${plural(limit, 'agent')}`}
        {load !== null && `, load ${load.toFixed(2)}`}, {status} for <Span since={since} />
      </p>
      {issues.length > 0 && (
        <p class="host-issues small">
          {issues.map((identifier) => (
            <a key={identifier} href={issueLink(identifier)}>
              {identifier}
            </a>
          ))}
        </p>
      )}
      {error && <p class="small">{error}</p>}
    </li>
  );
}

export function Hosts({ state: { hosts } }: { state: State }): VNode | null {
  if (hosts.length === 0) return null;
  return (
    <section aria-labelledby="hosts">
      <div class="section-head">
        <h2 id="hosts">Hosts</h2>
      </div>
      <ul class="hosts">
        {hosts.map((host) => (
          <HostCard key={host.name} host={host} />
        ))}
      </ul>
    </section>
  );
}

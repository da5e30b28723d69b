import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ApiError, type Command, type Issue } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { useLive } from '../live.ts';
import { actorLink, isWebAddress } from '../places.ts';
import { CommandButton } from '../steering.tsx';
import { compact, dollars, isAtRest, Span, StatusBadge, words } from '../wording.tsx';
import { AgentChoice } from './agent-choice.tsx';
import { Attempts } from './attempts.tsx';
import { Changes } from './changes.tsx';
import { Delivery } from './delivery.tsx';
import { Evidence, VerdictBadges } from './evidence.tsx';
import { MessageBox } from './message-box.tsx';
import { Transcript } from './transcript.tsx';

const VIEWS = ['transcript', 'changes', 'evidence', 'description'] as const;

const HINTS: Record<Command, string> = {
  pause: 'Stop its agent, and keep the conversation',
  resume: 'Release its brakes, and go on',
  retry: 'Start again now, in a new conversation',
  cancel: 'Stop its agent, drop the conversation, and leave it until it is resumed',
};

function commandsFor(issue: Issue): Command[] {
  const { reason, state } = issue;
  if (state === null) return [];
  if (reason?.action === 'resume') return ['resume', 'retry'];
  if (reason?.action === 'retry') return ['retry', 'pause'];
  return isAtRest(issue) ? [] : ['pause', 'cancel'];
}

function Heading({ issue }: { issue: Issue }): VNode {
  const { issue_identifier: identifier, issue_id: id, issue_url: url, title, state, reason } = issue;
  return (
    <div class="issue-head">
      <div>
        <h1>
          <span class="identifier">{identifier}</span> {title}
        </h1>
        <p class="issue-facts">
          {!isAtRest(issue) && <StatusBadge issue={issue} />}
          {state && <span>{state}</span>}
          {issue.evidence && <VerdictBadges evidence={issue.evidence} />}
          <span>{compact(issue.tokens.total_tokens)} tokens</span>
          <span>{dollars(issue.cost_usd)}</span>
          {issue.recent_events.length > 0 && (
            <a href={actorLink(`issues/issue:${encodeURIComponent(id)}`)}>State chart</a>
          )}
          {url && isWebAddress(url) && (
            <a href={url} target="_blank" rel="noreferrer">
              Open in the tracker
            </a>
          )}
        </p>
      </div>
      <div class="actions">
        {issue.agents.available.length > 1 && state !== null && reason?.code !== 'terminal' && (
          <AgentChoice issue={issue} />
        )}
        {commandsFor(issue).map((command) => (
          <CommandButton
            key={command}
            primary={command === reason?.action}
            hint={HINTS[command]}
            question={command === 'cancel' ? `Cancel ${identifier}? Its conversation is dropped.` : undefined}
            run={() => client.steer(identifier, command)}
          >
            {words(command)}
          </CommandButton>
        ))}
      </div>
    </div>
  );
}

function Work({ issue }: { issue: Issue }): VNode {
  const [view, setView] = useState<(typeof VIEWS)[number]>('transcript');
  const [chosen, setChosen] = useState<string | null>(null);
  const { history, issue_identifier: identifier } = issue;
  const attempt = history.find(({ id }) => id === chosen) ?? history[0];
  // Choosing the latest attempt goes back to following whichever is the latest.
  const choose = (id: string): void => {
    setChosen(id === history[0]?.id ? null : id);
    setView('transcript');
  };
  return (
    <div class="issue-body">
      <section class="panel work" aria-label="Work">
        <div class="tabs">
          {VIEWS.map((name) => (
            <button key={name} type="button" aria-pressed={name === view} onClick={() => setView(name)}>
              {words(name)}
            </button>
          ))}
          {view === 'transcript' && attempt && <span class="quiet small">Attempt {attempt.number}</span>}
        </div>
        {view === 'transcript' &&
          (attempt ? (
            <Transcript key={attempt.id} identifier={identifier} attempt={attempt} />
          ) : (
            <p class="empty">No agent has worked on it yet.</p>
          ))}
        {view === 'changes' && <Changes issue={issue} />}
        {view === 'evidence' && <Evidence evidence={issue.evidence} />}
        {view === 'description' && (
          <p class={issue.description ? 'prose description' : 'empty'}>
            {issue.description || 'It has no description.'}
          </p>
        )}
        {issue.reason?.code !== 'terminal' && issue.state !== null && <MessageBox issue={issue} />}
      </section>
      <Attempts issue={issue} shown={attempt?.id} onChoose={choose} />
    </div>
  );
}

export function IssuePage({ identifier }: { identifier: string }): VNode {
  const { value: issue, error } = useLive(identifier, () => client.issue(identifier), {
    after: (transition) => transition.issue?.toLowerCase() === identifier.toLowerCase(),
    // An issue that is not on the board costs the tracker a request each time.
    everyMs: (known) => (!known || isAtRest(known) ? 60_000 : 1500),
  });
  const refusal = error instanceof ApiError ? error.message : null;
  if (!issue) {
    return (
      <p class="empty">
        {refusal ?? 'Loading…'} {refusal && <a href="#/">Back to the board</a>}
      </p>
    );
  }
  const { reason } = issue;
  return (
    <>
      <Heading issue={issue} />
      {refusal && <p class="banner bad">{refusal}</p>}
      {reason && reason.code !== 'terminal' && (
        <div class={`banner ${reason.needs_person ? 'warn' : ''}`}>
          <div>
            <p class="prose">{reason.message}</p>
            <p class="quiet small">{reason.release}</p>
          </div>
          {reason.until && (
            <p class="quiet">
              Goes on in <Span until={reason.until} />
            </p>
          )}
        </div>
      )}
      {issue.delivery?.next_intended_action && <Delivery delivery={issue.delivery} />}
      <Work issue={issue} />
    </>
  );
}

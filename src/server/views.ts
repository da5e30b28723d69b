import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { AttemptRecord } from '../../machines/domain/outcome.ts';
import type { Reason } from '../../machines/domain/reason.ts';
import { NO_USAGE, tokensOf, type Usage } from '../../machines/domain/usage.ts';
import type { WorkflowContext } from '../../machines/workflow.ts';
import { statusOf } from '../agents/proof.ts';
import { FILES } from '../agents/protocol.ts';
import type { Daemon } from '../runtime/daemon.ts';
import type { Standing } from '../runtime/overview.ts';

// The JSON of the HTTP API. Symphony's fields keep Symphony's names.

const RECENT = 20;

const iso = (time: number): string => new Date(time).toISOString();
const isoOrNull = (time: number | null | undefined): string | null =>
  time === null || time === undefined ? null : iso(time);

const tokensView = (usage: Usage) => ({
  input_tokens: usage.input,
  output_tokens: usage.output,
  total_tokens: tokensOf(usage),
  cached_tokens: usage.cached,
});

const reasonView = ({ code, message, release, needsPerson, since, until }: Reason) => ({
  code,
  message,
  release,
  needs_person: needsPerson,
  since: iso(since),
  until: isoOrNull(until),
});

const nameView = ({ name, issue }: Standing) => ({
  issue_id: name.id,
  issue_identifier: name.identifier,
  issue_url: issue?.url ?? null,
  title: issue?.title ?? null,
  state: issue?.state ?? null,
});

function runningView(standing: Standing, { services }: Daemon) {
  const { attempt, claim } = standing;
  const doing = attempt && services.activity.of(attempt.id);
  return {
    ...nameView(standing),
    attempt_id: attempt?.id ?? null,
    agent: claim?.context.slot?.agent ?? null,
    session_id: attempt?.session ? `${attempt.session.id}-${attempt.turn}` : null,
    workspace_path: attempt?.workspace ?? null,
    turn_count: attempt?.turn ?? 0,
    last_event: doing?.lastEvent ?? null,
    last_message: doing?.lastMessage ?? '',
    started_at: iso(attempt?.startedAt ?? claim?.context.since ?? Date.now()),
    last_event_at: isoOrNull(doing?.lastEventAt),
    tokens: tokensView(attempt?.usage ?? NO_USAGE),
    cost_usd: attempt?.usage.costUsd ?? 0,
  };
}

/** As in Symphony, a retry that is due but has no slot is still a retry. */
const isRetrying = ({ claim, reason }: Standing): boolean =>
  reason?.code === 'retry' || (claim?.value === 'queued' && claim.context.retry !== null);

const retryView = (standing: Standing) => ({
  ...nameView(standing),
  attempt: standing.claim?.context.retry ?? 1,
  due_at: iso(standing.reason?.until ?? standing.reason?.since ?? Date.now()),
  error:
    standing.reason?.code === 'retry'
      ? (standing.claim?.context.wait?.error ?? null)
      : (standing.reason?.message ?? null),
});

function attemptView(record: AttemptRecord, { services }: Daemon) {
  const { id, number, agent, outcome, startedAt, endedAt, turns, usage } = record;
  const stopped = outcome?.kind === 'stopped' ? outcome.why : null;
  return {
    id,
    number,
    agent,
    status: statusOf(outcome),
    detail: outcome?.kind === 'failed' ? outcome.failure.message : stopped,
    started_at: iso(startedAt),
    ended_at: isoOrNull(endedAt),
    turns,
    tokens: tokensView(usage),
    cost_usd: usage.costUsd,
    folder: services.dir.attempt(id),
  };
}

export function stateView(daemon: Daemon) {
  const { store, board } = daemon.services;
  const overview = daemon.overview();
  const { orchestrator, situation } = overview;
  const standings = overview.all(board.cards.values());
  const running = standings.filter(({ reason }) => reason === null);
  const retrying = standings.filter(isRetrying);
  const waiting = standings.flatMap((standing) =>
    standing.reason ? { ...nameView(standing), reason: reasonView(standing.reason) } : [],
  );
  const spent = store.spending.total();
  const activeMs = running.reduce(
    (sum, { attempt }) => sum + (attempt?.endedAt === null ? Math.max(situation.now - attempt.startedAt, 0) : 0),
    0,
  );
  const workflow: WorkflowContext | undefined = daemon.actors.system.get('workflow')?.getSnapshot().context;
  return {
    generated_at: iso(situation.now),
    counts: {
      running: running.length,
      retrying: retrying.length,
      waiting: waiting.length,
      needs_person: waiting.filter(({ reason }) => reason.needs_person).length,
    },
    running: running.map((standing) => runningView(standing, daemon)),
    retrying: retrying.map(retryView),
    waiting,
    codex_totals: { ...tokensView(spent), seconds_running: (spent.runMs + activeMs) / 1000, cost_usd: spent.costUsd },
    cost_usd_today: store.spending.today().costUsd,
    rate_limits: null,
    max_concurrent_agents: situation.policy.maxAgents,
    holds: [...situation.holds].map(([agent, { obstacle }]) => ({
      agent,
      reason: reasonView({ since: situation.now, ...obstacle }),
    })),
    draining: orchestrator.drainingSince !== null,
    next_poll_at: isoOrNull(orchestrator.nextPollAt),
    problems: {
      settings: workflow?.problems ?? [],
      tracker: orchestrator.outage?.error ?? null,
      storage: daemon.storageTrouble,
    },
  };
}

function statusWord(standing: Standing): 'running' | 'retrying' | 'paused' | 'waiting' {
  if (!standing.reason) return 'running';
  if (isRetrying(standing)) return 'retrying';
  return standing.reason.needsPerson ? 'paused' : 'waiting';
}

export function issueView(standing: Standing, daemon: Daemon) {
  const { store, dir } = daemon.services;
  const { name, reason, claim } = standing;
  const ledger = store.history.issue(name.id)?.ledger;
  const attempts = store.history.attemptsOf(name.id, RECENT);
  const logs = attempts.map(({ id, number }) => ({
    label: `attempt ${number}`,
    path: join(dir.attempt(id), FILES.transcript),
    url: null,
  }));
  return {
    ...nameView(standing),
    status: statusWord(standing),
    reason: reason && reasonView(reason),
    workspace: { path: ledger?.workspace ?? null },
    attempts: {
      restart_count: Math.max((ledger?.attempts ?? 0) - 1, 0),
      current_retry_attempt: claim?.context.retry ?? 0,
    },
    running: reason ? null : runningView(standing, daemon),
    retry: isRetrying(standing) ? retryView(standing) : null,
    tokens: tokensView(ledger?.usage ?? NO_USAGE),
    cost_usd: ledger?.usage.costUsd ?? 0,
    history: attempts.map((record) => attemptView(record, daemon)),
    logs: { codex_session_logs: logs.filter(({ path }) => existsSync(path)) },
    recent_events: store.journal
      .latestFor(name.identifier, RECENT)
      .map(({ at, event, machine, to }) => ({ at: iso(at), event, message: `${machine}: ${to}` })),
    last_error: ledger?.lastError ?? null,
    tracked: {},
  };
}

export type StateView = ReturnType<typeof stateView>;
export type IssueView = ReturnType<typeof issueView>;
export type ReasonView = ReturnType<typeof reasonView>;

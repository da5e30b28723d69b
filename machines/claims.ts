import type { AnyActorRef, AnyMachineSnapshot } from 'xstate';
import { type BreakerContext, cureFor } from './breaker.ts';
import { agentOf, changesCode, isStep } from './domain/errand.ts';
import type { HostHealth, Roster } from './domain/host.ts';
import type { Ledger } from './domain/ledger.ts';
import type { Obstacle } from './domain/reason.ts';
import type { FleetContext } from './fleet.ts';
import type { HostContext } from './host.ts';
import type { IssueContext } from './issue-context.ts';
import { keyOfChild, type System } from './messages.ts';
import type { Ports } from './ports.ts';
import { dailyBrake } from './rules/brakes.ts';
import type { Claim, Hold, Situation } from './rules/dispatch.ts';

// Nothing keeps a list of claims or a count of slots. Both are read off the living actors, so neither can leak.

export type Viewed<Context> = Pick<AnyMachineSnapshot, 'matches' | 'children' | 'value'> & { context: Context };

function childrenOf<Context>(system: System, supervisor: 'issues' | 'breakers' | 'hosts'): Viewed<Context>[] {
  const children: Record<string, AnyActorRef> = system.get(supervisor)?.getSnapshot().children ?? {};
  return Object.values(children)
    .map((child) => child.getSnapshot())
    .filter((snapshot) => snapshot.context);
}

export const issueSnapshots = (system: System): Viewed<IssueContext>[] => childrenOf(system, 'issues');

export const breakerSnapshots = (system: System): Viewed<BreakerContext>[] => childrenOf(system, 'breakers');

export const hostSnapshots = (system: System): Viewed<HostContext>[] => childrenOf(system, 'hosts');

/** The ids of the claimed issues, those whose actor is being restarted included. */
export const claimedIds = (system: System): string[] =>
  [...(system.get('issues')?.getSnapshot().context.specs.keys() ?? [])].map(keyOfChild);

/** While a crashed actor waits for its restart, its slot, its hold or its host cannot be seen. */
export const isSettled = (system: System): boolean =>
  ['issues', 'breakers', 'hosts'].every((name) => system.get(name)?.getSnapshot().matches('running'));

/** Whether another issue is merging into this base. One that is paused or backing off has let go. */
export const isBaseBeingMerged = (system: System, base: string | undefined, exceptId: string): boolean =>
  !isSettled(system) ||
  issueSnapshots(system).some((claim) => {
    const { issue, ledger } = claim.context;
    const isAtIt = claim.matches('delivering') || ledger.errand?.role === 'land';
    return (
      issue.id !== exceptId && isAtIt && ledger.delivery?.phase === 'merging' && ledger.delivery.pull?.base === base
    );
  });

/** A limit that has outlasted this many holds is more likely an empty account than a busy minute. */
const STRIKES_WORTH_A_LOOK = 6;

function holdOf(breaker: Viewed<BreakerContext>): Hold | null {
  const { agent, failure, since, until, refused, strikes } = breaker.context;
  if (breaker.matches('broken')) {
    const message = `${agent} cannot work: ${failure?.message}`;
    return {
      obstacle: { code: 'agent_unavailable', message, release: cureFor(failure), needsPerson: true, since },
      probingSince: null,
      refused,
    };
  }
  const probing = breaker.matches('probing');
  if (!probing && !breaker.matches('limited')) return null;
  const obstacle: Obstacle = {
    code: 'provider_limit',
    message: `The provider is limiting ${agent}: ${failure?.message}`,
    release: probing
      ? 'One issue is trying it now, and the rest follow if it gets an answer.'
      : 'One issue tries again when the hold ends.',
    needsPerson: strikes >= STRIKES_WORTH_A_LOOK,
    since,
    ...(!probing && { until }),
  };
  return { obstacle, probingSince: probing ? until : null, refused };
}

export interface OrchestratorContext {
  /** Why the last poll failed, and since when polls have been failing. */
  outage: { error: string; since: number } | null;
  drainingSince: number | null;
  nextPollAt: number | null;
  tidiedAt: number;
  pollAgain: boolean;
  /** The host that was last given a new issue. */
  lastHost: string | null;
}

function healthOf(host: Viewed<HostContext>, isListed: boolean): HostHealth {
  const { name, since, error, patienceMs, isNew } = host.context;
  const status = host.matches({ up: 'ready' })
    ? 'up'
    : ((['down', 'lost'] as const).find((state) => host.matches(state)) ?? 'connecting');
  const isAwaited = isNew && status === 'connecting';
  return { name, status, isListed, isAwaited, since, error, lostAt: status === 'down' ? since + patienceMs : null };
}

function rosterOf(system: System, { lastHost }: OrchestratorContext): Roster {
  const fleet: FleetContext | undefined = system.get('fleet')?.getSnapshot().context;
  const hosts = hostSnapshots(system).map((host) =>
    healthOf(host, fleet?.listed?.includes(host.context.name) ?? false),
  );
  return { hosts, isKnown: Boolean(fleet?.listed), trouble: fleet?.trouble ?? null, lastChosen: lastHost };
}

function haltOf({ outage, drainingSince }: OrchestratorContext, ports: Ports): Obstacle | null {
  if (drainingSince !== null) {
    const message = 'The daemon is draining: it finishes what runs and starts nothing.';
    return { code: 'draining', message, release: 'Run: continuo resume', needsPerson: false, since: drainingSince };
  }
  if (outage) {
    const message = `The tracker cannot be read: ${outage.error}`;
    return {
      code: 'tracker_unavailable',
      message,
      release: 'The next poll succeeds.',
      needsPerson: false,
      since: outage.since,
    };
  }
  return dailyBrake(ports.records.spentTodayUsd(), ports.policy(), ports.now());
}

const askerIn = (ledger: Ledger | undefined): string | null =>
  (ledger?.messages.some(({ question }) => question !== undefined) && ledger.conversation?.agent) || null;

export function situationOf(system: System, orchestrator: OrchestratorContext, ports: Ports): Situation {
  const claims = new Map<string, Claim>();
  const chosen = new Map<string, string | null>();
  const ledgers = new Map<string, Ledger>();
  for (const snapshot of issueSnapshots(system)) {
    const { issue, slot, unseen, ledger } = snapshot.context;
    chosen.set(issue.id, agentOf(ledger.errand) ?? ledger.agent);
    ledgers.set(issue.id, ledger);
    claims.set(issue.id, {
      issue,
      slot,
      wantsSlot: snapshot.value === 'queued' && unseen === null,
      staysPut: !changesCode(ledger.errand),
    });
  }
  const holds = new Map<string, Hold>();
  for (const breaker of breakerSnapshots(system)) {
    const hold = holdOf(breaker);
    if (hold) holds.set(breaker.context.agent, hold);
  }
  return {
    now: ports.now(),
    policy: ports.policy(),
    claims,
    holds,
    halt: haltOf(orchestrator, ports),
    roster: rosterOf(system, orchestrator),
    homeOf({ id }) {
      const ledger = ledgers.get(id) ?? ports.records.recall(id)?.ledger;
      // A pipeline gives its first slot back to ask for its own agent, and must not take a second host's turn.
      const isPlaced = ledger && (ledger.workspace || (isStep(ledger.errand) && ledger.failures === 0));
      return isPlaced ? ledger.host : null;
    },
    agentsFor: (issue) =>
      ports.agentsFor(
        issue,
        (chosen.has(issue.id) ? chosen.get(issue.id) : ports.records.recall(issue.id)?.ledger.agent) ?? null,
        askerIn(ledgers.get(issue.id)),
      ),
  };
}

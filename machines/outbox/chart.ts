import { assign, enqueueActions, setup } from 'xstate';
import { backoffMs } from '../domain/backoff.ts';
import { type Fact, log } from '../domain/fact.ts';
import { messageOf } from '../domain/failure.ts';
import { describeWrite, type QueuedWrite, REFUSALS_WORTH_A_LOOK, refusalOf } from '../domain/write.ts';
import { type Mailboxes, tell, toClaim } from '../messages.ts';
import type { Ports } from '../ports.ts';
import { personNeeded } from '../sink/notices.ts';
import { notify } from '../sink/notify.ts';
import type { Shutdown } from '../supervisor.ts';

interface Context {
  write: QueuedWrite | null;
  closing: boolean;
}

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;

function writeOf({ write }: Context): QueuedWrite {
  if (!write) throw new Error('The outbox has no write in hand');
  return write;
}

const errorOf = ({ event }: { event: { error: unknown } }): unknown => event.error;

const fieldsOf = ({ issue }: QueuedWrite) => ({ issue_id: issue.id, issue_identifier: issue.identifier });

/** An error that says when the service will listen again, as a rate limit's does, replaces the backoff. */
function retryDelayMs({ tries }: QueuedWrite, error: unknown, now: number): number {
  const retryAt = (error as { retryAt?: unknown } | null)?.retryAt;
  if (typeof retryAt !== 'number') return backoffMs(tries + 1, LONGEST_RETRY_MS, FIRST_RETRY_MS);
  return Math.min(Math.max(retryAt - now, FIRST_RETRY_MS), LONGEST_RETRY_MS);
}

/** Delivers queued writes one at a time, in order for each issue and kind, until each is done. */
export const outboxMachine = (ports: Ports) => {
  const { task, now, outbox, records } = ports;
  // A due time that is further off than any backoff is the mark of a clock that was set back.
  const dueIn = ({ dueAt }: QueuedWrite): number => (dueAt - now() > LONGEST_RETRY_MS ? 0 : dueAt - now());

  return setup({
    types: { context: {} as Context, events: {} as Mailboxes['outbox'] | Shutdown, emitted: {} as Fact },
    actors: { deliver: task(outbox.deliver) },
    guards: {
      isDue: ({ context }) => context.write !== null && dueIn(context.write) <= 0,
      isClosing: ({ context }) => context.closing,
    },
    delays: { untilDue: ({ context }) => (context.write ? dueIn(context.write) : Infinity) },
    actions: {
      takeNext: assign({ write: () => outbox.next() ?? null }),
      settle: enqueueActions(({ context, enqueue }, { applied }: { applied: boolean }) => {
        const write = writeOf(context);
        const { done, dropped } = describeWrite(write);
        enqueue.emit({ type: 'write.settled', id: write.id });
        enqueue.emit(log('info', applied ? done : dropped, fieldsOf(write)));
      }),
      postpone: enqueueActions(({ context, enqueue }, thrown: unknown) => {
        const error = messageOf(thrown);
        const write = writeOf(context);
        const dueAt = now() + retryDelayMs(write, thrown, now());
        enqueue.emit({ type: 'write.failed', id: write.id, error, dueAt });
        enqueue.emit(
          log('warn', `could not ${describeWrite(write).aim}, and will try again: ${error}`, fieldsOf(write)),
        );
      }),
      callPerson: enqueueActions(({ context, enqueue, system }, thrown: unknown) => {
        const write = writeOf(context);
        const issue = write.tries + 1 === REFUSALS_WORTH_A_LOOK && records.recall(write.issue.id)?.issue;
        if (!issue || write.change.kind !== 'state') return;
        const message = refusalOf({ ...write, error: messageOf(thrown) });
        const release = 'Correct that, or move the issue yourself.';
        notify({ system, enqueue }, ports, personNeeded(issue, write.id, { message, release }));
      }),
      tellIssue: enqueueActions(({ context, enqueue, system }) => {
        tell({ system, enqueue }, 'issues', toClaim(writeOf(context).issue.id, { type: 'recheck' }));
      }),
    },
  }).createMachine({
    id: 'outbox',
    context: { write: null, closing: false },
    initial: 'choosing',
    on: { shutdown: { actions: assign({ closing: true }) } },
    states: {
      choosing: { entry: 'takeNext', always: [{ guard: 'isDue', target: 'delivering' }, 'waiting'] },
      waiting: {
        always: { guard: 'isClosing', target: 'closed' },
        after: { untilDue: 'choosing' },
        on: { 'write.queued': 'choosing' },
      },
      delivering: {
        invoke: {
          src: 'deliver',
          input: ({ context }) => writeOf(context),
          onDone: { target: 'recording', actions: { type: 'settle', params: ({ event }) => event.output } },
          onError: {
            target: 'recording',
            actions: [
              { type: 'postpone', params: errorOf },
              { type: 'callPerson', params: errorOf },
            ],
          },
        },
      },
      // The queue shows the result only once this step is committed.
      recording: { after: { 0: { target: 'choosing', actions: 'tellIssue' } } },
      closed: { type: 'final' },
    },
  });
};

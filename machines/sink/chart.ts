import { assign, enqueueActions, setup } from 'xstate';
import { backoffMs } from '../domain/backoff.ts';
import { type Fact, log } from '../domain/fact.ts';
import { messageOf } from '../domain/failure.ts';
import type { QueuedNotice, Receipt } from '../domain/notice.ts';
import type { Ports } from '../ports.ts';
import type { Shutdown } from '../supervisor.ts';

interface Context {
  sink: string;
  notice: QueuedNotice | null;
  restMs: number;
  closing: boolean;
}

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;
/** A service's word on when it will listen again is taken, up to this. */
const LONGEST_REST_MS = 3_600_000;
/** Older news is not worth sending. */
const LIFETIME_MS = 24 * 3_600_000;

function noticeOf({ notice }: Context): QueuedNotice {
  if (!notice) throw new Error('The sink has no notice in hand');
  return notice;
}

/** The outbox of one notification sink. Each has its own, so that one that is slow or dead holds up nothing else. */
export const sinkMachine = ({ task, now, notices }: Ports) => {
  // A due time that is further off than any rest is the mark of a clock that was set back.
  const dueIn = ({ dueAt }: QueuedNotice): number => (dueAt - now() > LONGEST_REST_MS ? 0 : dueAt - now());

  return setup({
    types: {
      input: {} as { sink: string },
      context: {} as Context,
      events: {} as { type: 'notice.queued' } | Shutdown,
      emitted: {} as Fact,
    },
    actors: { send: task(notices.send) },
    guards: {
      isStale: ({ context: { notice } }) => notice !== null && now() - notice.at > LIFETIME_MS,
      isDue: ({ context: { notice } }) => notice !== null && dueIn(notice) <= 0,
      isClosing: ({ context }) => context.closing,
      isFlushed: ({ context }) => context.closing && notices.countFor(context.sink) === 0,
    },
    delays: {
      rest: ({ context }) => context.restMs,
      untilDue: ({ context: { notice } }) => (notice ? dueIn(notice) : Infinity),
    },
    actions: {
      takeNext: assign({ notice: ({ context }) => notices.next(context.sink) ?? null, restMs: 0 }),
      record: enqueueActions(({ context, enqueue }, receipt: Receipt) => {
        const { sink, id, title, tries, issue } = noticeOf(context);
        const fields = { issue_id: issue?.id, issue_identifier: issue?.identifier };
        if (receipt.status === 'failed') {
          const waitMs = Math.max(backoffMs(tries + 1, LONGEST_RETRY_MS, FIRST_RETRY_MS), receipt.restMs);
          enqueue.emit({ type: 'notice.failed', sink, id, dueAt: now() + Math.min(waitMs, LONGEST_REST_MS) });
          enqueue.emit(log('warn', `could not notify ${sink}, and will try again: ${receipt.error}`, fields));
          return;
        }
        enqueue.assign({ restMs: receipt.restMs });
        enqueue.emit({ type: 'notice.settled', sink, id });
        enqueue.emit(
          receipt.status === 'sent'
            ? log('info', `notified ${sink}: ${title}`, fields)
            : log('warn', `gave up telling ${sink} "${title}": ${receipt.error}`, fields),
        );
      }),
    },
  }).createMachine({
    id: 'sink',
    context: ({ input }) => ({ sink: input.sink, notice: null, restMs: 0, closing: false }),
    initial: 'resting',
    on: { shutdown: { actions: assign({ closing: true }) } },
    states: {
      // This keeps to the service's rate limit. Even with none, the queue shows a change only once it is committed.
      resting: { always: { guard: 'isFlushed', target: 'closed' }, after: { rest: 'choosing' } },
      choosing: {
        entry: 'takeNext',
        always: [
          {
            guard: 'isStale',
            target: 'resting',
            actions: { type: 'record', params: { status: 'refused', restMs: 0, error: 'It is over a day old.' } },
          },
          { guard: 'isDue', target: 'sending' },
          'waiting',
        ],
      },
      waiting: {
        always: { guard: 'isClosing', target: 'closed' },
        after: { untilDue: 'choosing' },
        on: { 'notice.queued': 'resting' },
      },
      sending: {
        invoke: {
          src: 'send',
          input: ({ context }) => noticeOf(context),
          onDone: { target: 'resting', actions: { type: 'record', params: ({ event }) => event.output } },
          onError: {
            target: 'resting',
            actions: {
              type: 'record',
              params: ({ event }) => ({ status: 'failed', restMs: 0, error: messageOf(event.error) }),
            },
          },
        },
      },
      closed: { type: 'final' },
    },
  });
};

import { type Fact, log } from '../domain/fact.ts';
import { MAX_WAITING_NOTICES, type Notice } from '../domain/notice.ts';
import { childId, tell } from '../messages.ts';
import type { Ports } from '../ports.ts';

type Sender = Parameters<typeof tell>[0] & { enqueue: { emit(fact: Fact): void } };

/** Queues a notice for every sink, in the transaction of the event that it tells of. */
export function notify(sender: Sender, { notices, now }: Ports, notice: Notice | null): void {
  if (!notice) return;
  for (const sink of notices.sinks()) {
    if (notices.countFor(sink) >= MAX_WAITING_NOTICES)
      sender.enqueue.emit(log('warn', `${MAX_WAITING_NOTICES} notifications wait for ${sink}; dropping the oldest`));
    sender.enqueue.emit({ type: 'notice.queued', sink, notice, at: now() });
    tell(sender, 'sinks', {
      type: 'child.tell',
      id: childId('sink', sink),
      event: { type: 'notice.queued' },
      input: { sink },
    });
  }
}

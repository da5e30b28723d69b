import type { Ports } from '../../../machines/ports.ts';
import { send } from '../../notify/send.ts';
import { sinksOf } from '../../notify/sinks.ts';
import type { Parts } from '../parts.ts';

/** The queue knows a sink by its name alone. Its address and token are looked up for each try, so a cure applies at once. */
export function noticeEffects({ live, store }: Parts): Ports['notices'] {
  const sinks = () => sinksOf(live.current.workflow.settings.feedback);
  return {
    sinks: () => [...sinks().keys()],
    owed: () => store.notices.owed(),
    countFor: (sink) => store.notices.countFor(sink),
    next: (sink) => store.notices.next(sink),
    async send(notice, signal) {
      const sink = sinks().get(notice.sink);
      return sink
        ? send(notice, sink, live.current.workflow.secrets, signal)
        : { status: 'refused', restMs: 0, error: 'The settings no longer have it.' };
    },
  };
}

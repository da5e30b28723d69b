import { rm } from 'node:fs/promises';
import type { Ports } from '../../../machines/ports.ts';
import { ownerOfJob, type Services } from '../services.ts';

const DAY_MS = 86_400_000;

async function expire({ store, dir, live }: Services): Promise<void> {
  const { days, max_attempts: keep } = live.current.workflow.settings.retention;
  const before = Date.now() - days * DAY_MS;
  // The files go first, since the row is what would bring the next try back to them.
  for (const id of store.history.expiredAttempts(before, keep)) {
    await rm(dir.attempt(id), { recursive: true, force: true });
    store.history.deleteAttempt(id);
  }
  store.journal.expire(before);
  store.snapshots.expire(before);
  store.history.expireIssues(before);
  store.history.expireRevisions(live.current.revisionId);
}

export const recordEffects = (services: Services): Ports['records'] => ({
  recall: (id) => services.store.history.issue(id),
  spentTodayUsd: () => services.store.spending.today().costUsd,
  expire: () => expire(services),
});

export function processEffects({ host, store, log }: Services): Ports['processes'] {
  const discard = (names: string[]): Promise<unknown> => Promise.all(names.map((name) => host.jobs.discard(name)));
  return {
    async release(owner) {
      await discard((await host.jobs.list()).filter((name) => ownerOfJob(name) === owner));
    },

    async releaseStrays() {
      const names = await host.jobs.list();
      // After the listing: a job is only ever started once its owner is committed.
      const owners = new Set(store.snapshots.workUnderWay());
      const strays = names.filter((name) => !owners.has(ownerOfJob(name)));
      for (const record of store.history.openAttempts().filter(({ id }) => !owners.has(id))) {
        store.withNextCommit(() =>
          store.history.saveAttempt({ ...record, endedAt: Date.now(), outcome: { kind: 'interrupted' } }),
        );
      }
      if (strays.length > 0) log.warn({ jobs: strays.join(' ') }, 'ending processes that no attempt owns any more');
      await discard(strays);
    },
  };
}

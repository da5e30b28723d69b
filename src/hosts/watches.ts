import { type FSWatcher, watch } from 'node:fs';

/** A killed wrapper touches no file, so even a watched job is looked at now and then. */
const WATCHED_POLL_MS = 2000;
const UNWATCHED_POLL_MS = 200;
/** Waking costs more than the little that there is to read, so the more files there are, the longer changes gather. */
const GATHER_MS_PER_FILE = 0.04;
const MAX_GATHER_MS = 40;

/** Tells of changes to the files that jobs print to. */
export class Watches {
  /** One for each job. */
  readonly #polls = new Set<() => void>();
  readonly #due = new Set<() => void>();
  #timer: NodeJS.Timeout | undefined;

  /** Returns a function that resolves when one of a job's files may have changed since it last resolved, and at once the first time. */
  add(paths: string[], signal: AbortSignal): () => Promise<void> {
    if (signal.aborted) return () => Promise.reject(signal.reason);
    let changed = true;
    let spokeSincePoll = false;
    let wake: (() => void) | undefined;
    const watchers: FSWatcher[] = [];

    const notify = (): void => {
      changed = true;
      if (wake) this.#gather(wake);
      wake = undefined;
    };
    const poll = (): void => {
      if (!spokeSincePoll) notify();
      spokeSincePoll = false;
    };
    const unwatch = (): void => {
      for (const watcher of watchers.splice(0)) watcher.close();
    };
    const onChange = (): void => {
      spokeSincePoll = true;
      // A flood would otherwise cost a call for each of its lines.
      if (changed) unwatch();
      else notify();
    };
    const rewatch = (): boolean => {
      try {
        for (const path of paths.slice(watchers.length)) watchers.push(watch(path, onChange).on('error', notify));
      } catch {
        // The file is gone, or the system has no watches left. Polling copes with both.
      }
      return watchers.length === paths.length;
    };

    const ownTimer = rewatch() ? undefined : setInterval(notify, UNWATCHED_POLL_MS);
    if (this.#polls.add(poll).size === 1) this.#timer = setInterval(() => callEach(this.#polls), WATCHED_POLL_MS);
    signal.addEventListener('abort', () => {
      this.#polls.delete(poll);
      if (this.#polls.size === 0) clearInterval(this.#timer);
      clearInterval(ownTimer);
      unwatch();
      notify();
    });

    return async () => {
      if (!changed) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      signal.throwIfAborted();
      changed = false;
      rewatch();
    };
  }

  #gather(wake: () => void): void {
    if (this.#due.add(wake).size > 1) return;
    const wakeAll = (): void => {
      callEach(this.#due);
      this.#due.clear();
    };
    const delayMs = Math.min(this.#polls.size * GATHER_MS_PER_FILE, MAX_GATHER_MS);
    if (delayMs < 1) setImmediate(wakeAll);
    else setTimeout(wakeAll, delayMs);
  }
}

function callEach(functions: Set<() => void>): void {
  for (const call of functions) call();
}

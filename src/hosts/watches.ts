import { type FSWatcher, watch } from 'node:fs';

/** A killed wrapper touches no file, so even a watched job is looked at now and then. */
const WATCHED_POLL_MS = 2000;
const UNWATCHED_POLL_MS = 200;
/** Waking costs more than the little that there is to read, so the more files there are, the longer changes gather. */
const GATHER_MS_PER_FILE = 0.04;
const MAX_GATHER_MS = 40;

/** Tells of changes to the files that jobs print to. */
export class Watches {
  readonly #due = new Set<() => void>();
  #files = 0;

  /** Returns a function that resolves when the file may have changed since it last resolved, and at once the first time. */
  add(path: string, signal: AbortSignal): () => Promise<void> {
    let changed = true;
    let wake: (() => void) | undefined;
    let watcher: FSWatcher | undefined;

    const notify = (): void => {
      changed = true;
      if (wake) this.#gather(wake);
      wake = undefined;
    };
    const unwatch = (): void => {
      watcher?.close();
      watcher = undefined;
    };
    // A flood would otherwise cost a call for each of its lines.
    const onChange = (): void => (changed ? unwatch() : notify());
    const rewatch = (): FSWatcher | undefined => {
      try {
        watcher ??= watch(path, onChange).on('error', notify);
      } catch {
        // The file is gone, or the system has no watches left. Polling copes with both.
      }
      return watcher;
    };

    if (signal.aborted) return () => Promise.reject(signal.reason);
    const poll = setInterval(notify, rewatch() ? WATCHED_POLL_MS : UNWATCHED_POLL_MS);
    this.#files += 1;
    signal.addEventListener('abort', () => {
      this.#files -= 1;
      clearInterval(poll);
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
      poll.refresh();
      rewatch();
    };
  }

  #gather(wake: () => void): void {
    if (this.#due.add(wake).size > 1) return;
    const wakeAll = (): void => {
      for (const due of this.#due) due();
      this.#due.clear();
    };
    const delayMs = Math.min(this.#files * GATHER_MS_PER_FILE, MAX_GATHER_MS);
    if (delayMs < 1) setImmediate(wakeAll);
    else setTimeout(wakeAll, delayMs);
  }
}

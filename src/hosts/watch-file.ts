import { type FSWatcher, watch } from 'node:fs';

/** A killed wrapper touches no file, so even a watched job is looked at now and then. */
const WATCHED_POLL_MS = 2000;
const UNWATCHED_POLL_MS = 200;

/** Returns a function that resolves when the file may have changed since it last resolved, and at once the first time. */
export function watchFile(path: string, signal: AbortSignal): () => Promise<void> {
  let changed = true;
  let wake: (() => void) | undefined;
  const notify = (): void => {
    changed = true;
    wake?.();
  };

  let watcher: FSWatcher | undefined;
  try {
    watcher = watch(path, notify).on('error', notify);
  } catch {
    // The file is gone, or the system has no watches left. Polling copes with both.
  }
  const poll = setInterval(notify, watcher ? WATCHED_POLL_MS : UNWATCHED_POLL_MS);
  const close = (): void => {
    watcher?.close();
    clearInterval(poll);
    notify();
  };
  if (signal.aborted) close();
  else signal.addEventListener('abort', close, { once: true });

  return async () => {
    if (!changed) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    changed = false;
    signal.throwIfAborted();
  };
}

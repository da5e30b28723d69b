import { useEffect, useRef, useState } from 'preact/hooks';
import type { TransitionFrame } from '../client/index.ts';
import { onNews } from './daemon.ts';

interface Live<Value> {
  /** The last good answer, which stays while the daemon is away. */
  value?: Value | undefined;
  error?: Error;
}

interface Freshness<Value> {
  /** The transitions that change it. */
  after?(transition: TransitionFrame): boolean;
  /** For what changes with no transition, such as an agent's tokens. */
  everyMs?(value: Value | undefined): number;
  /** For what shows in the tab's title. */
  evenHidden?: boolean;
}

const MIN_REST_MS = 250;

/**
 * Keeps an answer of the API fresh, for as long as `key` stays the same. It has one request under way at most, and rests
 * longer after a slow one, so a busy daemon is asked less often. A hidden tab asks only for its title.
 */
export function useLive<Value>(key: string, load: () => Promise<Value>, freshness: Freshness<Value> = {}): Live<Value> {
  const [live, setLive] = useState<Live<Value> & { key: string }>({ key });
  const latest = useRef({ load, ...freshness });
  latest.current = { load, ...freshness };

  useEffect(() => {
    let value: Value | undefined;
    let timer: number | undefined;
    let [isBusy, isStale, isOver] = [false, false, false];

    async function refresh(): Promise<void> {
      isStale = true;
      const isUnseen = document.hidden && value !== undefined && !latest.current.evenHidden;
      if (isBusy || isOver || isUnseen) return;
      [isBusy, isStale] = [true, false];
      clearTimeout(timer);
      const began = performance.now();
      try {
        value = await latest.current.load();
        if (!isOver) setLive({ key, value });
      } catch (error) {
        if (!isOver) setLive({ key, value, error: error as Error });
      }
      await new Promise((resolve) => setTimeout(resolve, Math.max(MIN_REST_MS, 3 * (performance.now() - began))));
      isBusy = false;
      const everyMs = latest.current.everyMs?.(value);
      if (isStale) void refresh();
      else if (everyMs !== undefined) timer = setTimeout(refresh, everyMs);
    }

    void refresh();
    const unsubscribe = onNews((frame) => {
      if (frame === null || (frame.type === 'transition' && latest.current.after?.(frame))) void refresh();
    });
    return () => {
      isOver = true;
      clearTimeout(timer);
      unsubscribe();
    };
  }, [key]);

  return live.key === key ? live : {};
}

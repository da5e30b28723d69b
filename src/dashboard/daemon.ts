import { useEffect, useState } from 'preact/hooks';
import { Client, type ConnectionStatus, type Frame } from '../client/index.ts';

const TOKEN_KEY = 'continuo.token';

/** It is kept for this tab alone, because another program may have this port tomorrow. */
export function keepToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token);
  client.token = token;
}

/** `continuo dashboard` prints a link with the token in its fragment, which no request carries. */
function takeTokenFromLink(): void {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  if (!token) return;
  keepToken(token);
  history.replaceState(null, '', '#/');
}

export const client = new Client(location.origin, { token: sessionStorage.getItem(TOKEN_KEY) ?? undefined });
takeTokenFromLink();
addEventListener('hashchange', takeTokenFromLink);

/** Null means that anything may have changed. */
type Listener = (frame: Frame | null) => void;

const listeners = new Set<Listener>();
let status: ConnectionStatus | 'connecting' = 'connecting';

export function onNews(listener: Listener): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function announce(frame: Frame | null = null): void {
  for (const listener of listeners) listener(frame);
}

client.subscribe({
  onFrame: announce,
  onStatus(next) {
    status = next;
    announce();
  },
});
document.addEventListener('visibilitychange', () => announce());

export function useConnection(): typeof status {
  const [, setShown] = useState(status);
  useEffect(() => {
    setShown(status);
    return onNews(() => setShown(status));
  }, []);
  return status;
}

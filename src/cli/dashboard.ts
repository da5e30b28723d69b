import type { StateDir } from '../store/state-dir.ts';
import { ask, type RemoteOptions, stateDirOf } from './client.ts';
import { print, printJson } from './print.ts';

/** The token is in the fragment, which a browser never sends. */
export const steeringLink = (dir: StateDir): string =>
  `${dir.readCard()?.url}/#${new URLSearchParams({ token: dir.token() })}`;

export async function dashboard(options: RemoteOptions): Promise<void> {
  const dir = stateDirOf(options);
  // The address on the card is stale unless a daemon answers there.
  await ask(dir, 'GET', 'state');
  if (options.json) printJson({ url: steeringLink(dir) });
  else print(steeringLink(dir));
}

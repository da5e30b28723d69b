import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Leftovers } from '../client/index.ts';
import type { Sweep } from '../daemon/clean.ts';
import { ask, isDaemonRunning, type RemoteOptions, stateDirOf } from './client.ts';
import { print, printJson, table } from './print.ts';

const UNITS = ['kB', 'MB', 'GB', 'TB'];

function sizeText(bytes: number | null): string {
  if (bytes === null) return '?';
  const power = Math.min(Math.max(Math.floor(Math.log10(bytes) / 3), 1), UNITS.length);
  return `${Number((bytes / 1000 ** power).toPrecision(2))} ${UNITS[power - 1]}`;
}

const totalOf = (leftovers: Leftovers['leftovers']): string =>
  sizeText(leftovers.reduce((sum, { bytes }) => sum + (bytes ?? 0), 0));

const rowsOf = (leftovers: Leftovers['leftovers']): string[] =>
  table(leftovers.map(({ bytes, host, path, why }) => [sizeText(bytes), host ? `${host}:${path}` : path, why]));

/** With no daemon, this command does the daemon's part, on this machine alone. */
async function sweepHere(options: RemoteOptions, sweep: Sweep): Promise<Leftovers> {
  const [{ withIdleParts }, { deleteLeftovers }, { leftoversView }] = await Promise.all([
    import('../daemon/idle-parts.ts'),
    import('../daemon/clean.ts'),
    import('../server/views/leftovers.ts'),
  ]);
  const { path } = stateDirOf(options);
  return leftoversView(await withIdleParts(options.workflow, path, (parts) => deleteLeftovers(parts, sweep)));
}

export async function clean(given: string[], options: RemoteOptions & { all?: boolean }): Promise<void> {
  const dir = stateDirOf(options);
  const names = given.map((name) => (name.includes('/') && existsSync(name) ? resolve(name) : name));
  const sweep = { names, all: options.all ?? false };
  const answer = isDaemonRunning(dir)
    ? await ask<Leftovers>(dir, 'POST', 'workspaces/leftovers/delete', sweep)
    : await sweepHere(options, sweep);
  if (options.json) return printJson(answer);

  const { leftovers, deleted } = answer;
  if (deleted.length > 0) print(`Deleted ${totalOf(deleted)}:`, ...rowsOf(deleted), '');
  if (leftovers.length === 0) return print('Nothing is left over.');
  print(
    `Left over, ${totalOf(leftovers)} in all:`,
    ...rowsOf(leftovers),
    '',
    'To delete one for good: continuo clean PATH',
    ...(leftovers.some((it) => it.made_by_daemon) ? ['To delete all that Continuo made: continuo clean --all'] : []),
  );
}

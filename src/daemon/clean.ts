import { basename } from 'node:path';
import { listed } from '../text/suggest.ts';
import { holds } from '../workspace/folders.ts';
import { isRescueOf, rescuedIn } from '../workspace/rescued.ts';
import { sizeOf } from '../workspace/utility.ts';
import { Refusal } from './controls.ts';
import { surveyOn, workspacesNow } from './effects/survey.ts';
import type { PlacedLeftover } from './leftovers.ts';
import { onEachHost, onHost } from './on-host.ts';
import type { Parts } from './parts.ts';

export type SizedLeftover = PlacedLeftover & { bytes: number | null };

/** Which leftovers a person wants deleted. */
export interface Sweep {
  /** Paths, folders' names or issues' identifiers. */
  names: string[];
  /** Also all that the daemon made. */
  all: boolean;
}

async function rescuedOn(parts: Parts): Promise<PlacedLeftover[]> {
  const workspaces = workspacesNow(parts);
  const paths = await Promise.all((await workspaces.roots()).map((root) => rescuedIn(parts.host, root)));
  return paths.flat().map((path) => {
    const made = isRescueOf(workspaces.project.id, path);
    const why = made ? 'Work that was saved from a workspace.' : "Work that another project's daemon saved.";
    return { path, host: parts.host.name, kind: 'rescued', identifier: null, made, why };
  });
}

const partsOn = (parts: Parts, host: string | null): Parts =>
  host === null ? parts : onHost(parts, parts.fleet.get(host));

/** As they are now, on this machine and on every host that is connected. */
export async function listLeftovers(parts: Parts): Promise<SizedLeftover[]> {
  async function listOn(there: Parts): Promise<SizedLeftover[]> {
    await surveyOn(there);
    const here = parts.leftovers.all.filter(({ host }) => host === there.host.name);
    const sized: SizedLeftover[] = [];
    for (const leftover of [...here, ...(await rescuedOn(there))])
      sized.push({ ...leftover, bytes: await sizeOf(there.host, leftover.path) });
    return sized;
  }
  return [await listOn(parts), ...(await onEachHost(parts, listOn))].flat();
}

function named(leftovers: SizedLeftover[], name: string): SizedLeftover {
  const fullName = ({ host, path }: SizedLeftover): string => (host ? `${host}:${path}` : path);
  const isIt = (it: SizedLeftover): boolean => [fullName(it), it.path, basename(it.path), it.identifier].includes(name);
  const [match, ...others] = leftovers.filter(isIt);
  if (!match)
    throw new Refusal(
      'not_applicable',
      `${name} is not a leftover, so nothing was deleted. List them with: continuo clean`,
    );
  if (others.length === 0) return match;
  const choices = listed([match, ...others].map(fullName), 'or');
  throw new Refusal('not_applicable', `${name} could be ${choices}, so nothing was deleted. Give the whole path.`);
}

/** Deletes for good. What the daemon did not make goes only if it is named. */
export async function deleteLeftovers(
  parts: Parts,
  { names, all }: Sweep,
): Promise<Record<'deleted' | 'leftovers', SizedLeftover[]>> {
  const leftovers = await listLeftovers(parts);
  const doomed = new Set([
    ...names.map((name) => named(leftovers, name)),
    ...leftovers.filter(({ made }) => all && made),
  ]);
  const { folder, stateDir } = parts.whereabouts;
  const vital = [...doomed].find(({ host, path }) => host === null && (holds(path, folder) || holds(path, stateDir)));
  if (vital) throw new Refusal('not_applicable', `${vital.path} holds this project, so nothing was deleted.`);
  for (const { host, path, kind } of doomed) {
    const there = partsOn(parts, host);
    await (kind === 'rescued' ? there.host.files.remove(path) : workspacesNow(there).erase(path));
    parts.leftovers.forget(host, path);
    parts.log.info({ host: host ?? undefined }, `deleted ${path}, as a person asked`);
  }
  return { deleted: [...doomed], leftovers: leftovers.filter((leftover) => !doomed.has(leftover)) };
}

import type { SizedLeftover } from '../../daemon/clean.ts';
import type { PlacedLeftover } from '../../daemon/leftovers.ts';
import type { Leftover, Leftovers } from '../contract/leftovers.ts';

export const leftoverView = ({ path, host, kind, identifier, made, why }: PlacedLeftover): Leftover => ({
  path,
  host,
  kind,
  issue_identifier: identifier,
  made_by_daemon: made,
  why,
});

const sizedView = (leftover: SizedLeftover): Leftovers['leftovers'][number] => ({
  ...leftoverView(leftover),
  bytes: leftover.bytes,
});

export const leftoversView = ({ leftovers, deleted }: Record<'deleted' | 'leftovers', SizedLeftover[]>): Leftovers => ({
  leftovers: leftovers.map(sizedView),
  deleted: deleted.map(sizedView),
});

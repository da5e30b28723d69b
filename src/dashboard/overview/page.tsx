import type { VNode } from 'preact';
import type { State } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { useLive } from '../live.ts';
import { Attention } from './attention.tsx';
import { BoardColumns } from './board.tsx';
import { Figures } from './figures.tsx';

export function OverviewPage({ state }: { state: State | undefined }): VNode {
  const { value: board, error } = useLive('board', () => client.board(), { after: () => true, everyMs: () => 5000 });
  if (!state || !board) return <p class="empty">{error ? 'There is nothing to show yet.' : 'Loading…'}</p>;
  return (
    <>
      <h1 class="unseen">Issues</h1>
      <Attention state={state} />
      <Figures state={state} />
      <BoardColumns board={board} running={state.running} />
    </>
  );
}

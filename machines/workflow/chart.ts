import { enqueueActions, setup } from 'xstate';
import { type Fact, log } from '../domain/fact.ts';
import { type Mailboxes, tell } from '../messages.ts';
import type { Ports, Reload } from '../ports.ts';

export interface WorkflowContext {
  /** What is wrong with the files now. While there is anything, the last good settings stay in force. */
  problems: string[];
}

/** An editor's save may be several writes and a rename. */
const SETTLE_MS = 100;

/** Applies edits to the workflow as they are saved. */
export const workflowMachine = ({ task, stream, workflow }: Ports) =>
  setup({
    types: {
      context: {} as WorkflowContext,
      events: {} as Mailboxes['workflow'] | { type: 'file.touched' },
      emitted: {} as Fact,
    },
    actors: { watch: stream(workflow.watch), reload: task(workflow.reload) },
    guards: { hasChanged: () => workflow.hasChanged() },
    delays: { settle: SETTLE_MS },
    actions: {
      confirm: enqueueActions((sender) => tell(sender, 'orchestrator', { type: 'settings.checked' })),
      apply: enqueueActions(({ enqueue, system }, reload: Reload) => {
        enqueue.assign({ problems: reload.ok ? [] : reload.problems });
        if (!reload.ok) {
          for (const problem of reload.problems)
            enqueue.emit(log('error', `keeping the last good settings: ${problem}`));
          return;
        }
        enqueue.emit(log('info', 'settings reloaded'));
        for (const warning of reload.warnings) enqueue.emit(log('warn', warning));
        tell({ system, enqueue }, 'fleet', { type: 'settings.changed' });
        tell({ system, enqueue }, 'orchestrator', { type: 'settings.changed' });
      }),
    },
  }).createMachine({
    id: 'workflow',
    context: { problems: [] },
    invoke: { src: 'watch' },
    initial: 'watching',
    states: {
      // Each poll asks too, since a watcher can miss a change.
      watching: {
        entry: 'confirm',
        on: {
          check: [{ guard: 'hasChanged', target: 'settling' }, { actions: 'confirm' }],
          'file.touched': { guard: 'hasChanged', target: 'settling' },
        },
      },
      settling: { after: { settle: 'loading' } },
      loading: {
        invoke: {
          src: 'reload',
          onDone: { target: 'watching', actions: { type: 'apply', params: ({ event }) => event.output } },
        },
      },
    },
  });

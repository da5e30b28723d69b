import type { Steering } from '../../machines/messages.ts';
import type { Issue, State } from '../client/index.ts';
import { ask, issueRoute, type RemoteOptions, stateDirOf } from './client.ts';
import { print, printJson } from './print.ts';

const DONE: Record<Steering, string> = {
  pause: 'paused',
  resume: 'resumed',
  retry: 'will start over',
  cancel: 'cancelled',
};

async function steerDaemon(command: Steering, options: RemoteOptions): Promise<void> {
  const state = await ask<State>(stateDirOf(options), 'POST', command === 'pause' ? 'drain' : 'resume');
  if (options.json) printJson(state);
  else if (command === 'pause')
    print(`Draining: ${state.counts.running} running will finish, and nothing starts until "continuo resume".`);
  else
    print(
      `Dispatching.${state.counts.needs_person > 0 ? ` ${state.counts.needs_person} still need a person: see "continuo status".` : ''}`,
    );
}

export async function steer(command: Steering, identifier: string | undefined, options: RemoteOptions): Promise<void> {
  if (identifier === undefined) return steerDaemon(command, options);
  const issue = await ask<Issue>(stateDirOf(options), 'POST', `${issueRoute(identifier)}/${command}`);
  if (options.json) return printJson(issue);
  const { reason } = issue;
  const isStillHeld = reason && reason.code !== 'starting' && (command === 'resume' || command === 'retry');
  print(
    `${issue.issue_identifier} ${DONE[command]}.${isStillHeld ? ` It still waits: ${reason.message} ${reason.release}` : ''}`,
  );
}

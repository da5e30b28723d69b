import type { AnyMachineSnapshot } from 'xstate';
import type { IssueName } from './domain/issue.ts';
import { nameOf } from './domain/issue.ts';

/** What an actor works on. The journal and the log show it beside all that the actor does. */
export interface Labels {
  issue: IssueName | null;
  attemptId: string | null;
}

/** An actor belongs to the issue and attempt of its parent, unless it has its own. */
export function actorLabels({ context, machine }: AnyMachineSnapshot, parent: Labels | undefined): Labels {
  return {
    issue: context?.issue ? nameOf(context.issue) : (parent?.issue ?? null),
    attemptId: machine.id === 'attempt' ? context.id : (parent?.attemptId ?? null),
  };
}

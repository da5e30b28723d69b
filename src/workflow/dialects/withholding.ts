import type { Environment } from '../../settings/environment.ts';
import { about, isEmpty, type Layer, pathOf, valueAt } from '../../settings/layer.ts';
import { wordOf } from '../../settings/read-values.ts';

/** Keys that hold work back in the tool they come from. To ignore one would start work that its author ruled out. */
const RESTRAINTS: { key: string; restrains(word: string): boolean; cause: string }[] = [
  {
    key: 'orchestration.dispatch_mode',
    restrains: (mode) => mode === 'stop' || mode === 'manual',
    cause: 'asks that nothing start by itself',
  },
  ...['tracker.labels', 'tracker.filter', 'tracker.team'].map((key) => ({
    key,
    restrains: () => true,
    cause: 'narrows the issues in a way that this release cannot',
  })),
];

/** The keys that choose an agent without `agents.profiles`. */
const CHOICES = [
  'worker.runtime',
  'agent.runtime',
  'agent.command',
  'agent.backend',
  'agent.profiles',
  'pi',
  'codex',
  'provider',
];

function missingAgent(layer: Layer, env: Environment): string | null {
  const at = (key: string): unknown => valueAt(layer.values, pathOf(key));
  const refuse = (key: string, cause: string): string =>
    about(layer, pathOf(key), `${cause}, so no issue will be started. Add a profile to agents.profiles.`);

  if (at('agents.profiles') !== undefined)
    return Object.keys(at('agents.profiles') || {}).length === 0 ? refuse('agents.profiles', 'is empty') : null;
  const isElsewhere = !['', 'pi'].includes(wordOf(at('agents.default'), env)) && !CHOICES.some(at);
  return isElsewhere ? refuse('agents.default', 'names a profile that is not defined') : null;
}

/** Why these settings, as they were written, must start no agent. Nobody's money goes to an agent they did not choose. */
export function reasonsToWithhold(layer: Layer, env: Environment): string[] {
  const restraints = RESTRAINTS.filter(({ key, restrains }) => {
    const value = valueAt(layer.values, pathOf(key));
    return !isEmpty(value) && restrains(wordOf(value, env));
  }).map(({ key, cause }) =>
    about(layer, pathOf(key), `${cause}, so no issue will be started. Remove it to start them.`),
  );
  return [missingAgent(layer, env) ?? [], restraints].flat();
}

import type { Environment } from '../../hosts/host.ts';
import { about, isEmpty, type Layer, pathOf, valueAt } from '../layer.ts';
import { wordOf } from '../read-values.ts';

const OTHER_AGENT = 'selects an agent that this release cannot run';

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

/** The first of these keys that is set chooses the agent. With none, it is Pi. */
function otherAgent(layer: Layer, env: Environment): string | null {
  const at = (key: string): unknown => valueAt(layer.values, pathOf(key));
  const refuse = (key: string, cause = OTHER_AGENT, cure = 'Remove it to run Pi.'): string =>
    about(layer, pathOf(key), `${cause}, so no issue will be started. ${cure}`);

  if (at('agents.profiles') !== undefined) {
    const isBlank = Object.keys(at('agents.profiles') ?? {}).length === 0;
    return refuse('agents.profiles', isBlank ? 'is empty' : OTHER_AGENT);
  }
  for (const keys of [['worker.runtime'], ['agent.command', 'agent.backend']]) {
    const given = keys.filter((key) => !isEmpty(at(key)));
    const other = given.find((key) => wordOf(at(key), env) !== 'pi');
    if (given.length > 0) return other ? refuse(other) : null;
  }
  if (at('pi')) return null;
  const section = ['codex', 'provider', 'agents.default'].find((key) => at(key));
  return section ? refuse(section, OTHER_AGENT, 'To run Pi instead, add "pi: {}".') : null;
}

/** Why these settings, as they were written, must start no agent. Nobody's money goes to an agent they did not choose. */
export function reasonsToWithhold(layer: Layer, env: Environment): string[] {
  const restraints = RESTRAINTS.filter(({ key, restrains }) => {
    const value = valueAt(layer.values, pathOf(key));
    return !isEmpty(value) && restrains(wordOf(value, env));
  }).map(({ key, cause }) =>
    about(layer, pathOf(key), `${cause}, so no issue will be started. Remove it to start them.`),
  );
  return [otherAgent(layer, env) ?? [], restraints].flat();
}

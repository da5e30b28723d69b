import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import type { Chart } from '../contract/actors.ts';

const pathOf = (node: AnyStateNode | undefined): string | null => node?.path.join('.') || null;

const nodesBelow = (node: AnyStateNode): AnyStateNode[] =>
  Object.values<AnyStateNode>(node.states).flatMap((child) => [child, ...nodesBelow(child)]);

/** XState's own events, named as in the journal. */
function nameOfEvent(type: string, source: AnyStateNode): string | null {
  const [, delay, ending, id] = /^xstate\.(?:after\.(\w+)\.|(done|error)\.actor\.(.*))/s.exec(type) ?? [];
  if (delay) return `after.${delay}`;
  if (type.startsWith('xstate.done.state.')) return 'done';
  const src = source.invoke.find((invocation) => invocation.id === id)?.src;
  return ending ? `${ending}.${typeof src === 'string' ? src : id}` : type || null;
}

/** `and`, `or` and `not` are functions that carry their operands, and are told apart by name. */
function nameOfGuard(guard: unknown): string | null {
  if (typeof guard === 'string') return guard;
  if (typeof guard === 'function') {
    const operands = ((guard as { guards?: unknown[] }).guards ?? []).map((operand) => nameOfGuard(operand) ?? '…');
    if (operands.length === 0) return null;
    return guard.name === 'not' ? `not ${operands[0]}` : operands.join(` ${guard.name} `);
  }
  const { type, params } = (guard ?? {}) as { type?: string; params?: unknown };
  return type ? `${type}${typeof params === 'string' ? ` ${params}` : ''}` : null;
}

function transitionsOf(source: AnyStateNode): Chart['transitions'] {
  const definitions: AnyTransitionDefinition[] = [...[...source.transitions.values()].flat(), ...(source.always ?? [])];
  return definitions.flatMap(({ target = [], eventType, guard }) =>
    target.map((to) => ({
      from: pathOf(source),
      to: pathOf(to) ?? '',
      event: nameOfEvent(eventType, source),
      guard: nameOfGuard(guard),
    })),
  );
}

/** A machine's states and transitions, from its own definition. The dashboard and the docs both draw this. */
export function chartView({ id, root }: AnyStateMachine): Chart {
  const nodes = nodesBelow(root);
  return {
    id,
    states: nodes.map((node) => ({
      path: node.path.join('.'),
      parent: pathOf(node.parent),
      initial: node.parent?.type === 'parallel' || (node.parent?.initial.target.includes(node) ?? false),
      final: node.type === 'final',
    })),
    transitions: [root, ...nodes].flatMap(transitionsOf).filter(({ to }) => to !== ''),
  };
}

import type { Environment } from '../../settings/environment.ts';
import type { Layer } from '../../settings/layer.ts';
import { isEmpty, placed, valueAt, without } from '../../settings/layer.ts';
import { coerce, resolved } from '../../settings/read-values.ts';

const LANES = ['guardrails', 'lanes'];
const PROTECTED = ['verify', 'protected_paths'];

/**
 * Itervox's lanes name the files that need a person, and those that need a second opinion. With a reviewer every change
 * gets one, and without, that falls to a person too.
 */
export function withLanesProtected(layer: Layer, env: Environment): Layer {
  const isReviewed = coerce(resolved(valueAt(layer.values, ['review', 'enabled']), env), { type: 'boolean' }) === true;
  let rest = layer;
  for (const lane of ['human', 'second_opinion']) {
    const from = [...LANES, lane];
    const globs = lane === 'second_opinion' && isReviewed ? [] : [valueAt(layer.values, from) ?? []].flat();
    rest = without(rest, from);
    if (globs.length > 0) rest = placed(rest, PROTECTED, [valueAt(rest.values, PROTECTED) ?? [], globs].flat(), from);
  }
  return isEmpty(rest.values.guardrails) ? without(rest, ['guardrails']) : rest;
}

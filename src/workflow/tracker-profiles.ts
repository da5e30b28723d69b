import type { Environment } from '../settings/environment.ts';
import { WorkflowError } from '../settings/errors.ts';
import { about, isMap, type Layer, merged, valueAt, without } from '../settings/layer.ts';
import { resolved, wordOf } from '../settings/read-values.ts';
import { didYouMean } from '../text/suggest.ts';
import type { Sources } from './sources.ts';

const CHOICE = ['tracker', 'profile'];
const PROFILES = ['trackers', 'profiles'];
const KIND = ['tracker', 'kind'];

function profileLayer(all: Layer, env: Environment): Layer | null {
  const written = valueAt(all.values, CHOICE) ?? '';
  if (written === '') return null;
  if (typeof written === 'object')
    throw new WorkflowError('invalid_settings', about(all, CHOICE, "must be a profile's name."));
  const name = String(resolved(written, env) ?? written);
  const profile = valueAt(all.values, [...PROFILES, name]);
  if (!isMap(profile)) {
    const hint = didYouMean(name, Object.keys(valueAt(all.values, PROFILES) ?? {}));
    const cure = hint || ` Add [trackers.profiles.${name}] to ~/.config/continuo/config.toml.`;
    throw new WorkflowError(
      'invalid_settings',
      about(all, CHOICE, `is "${name}", and there is no such profile.${cure}`),
    );
  }
  return { values: { tracker: profile }, originOf: ([, ...rest]) => all.originOf([...PROFILES, name, ...rest]) };
}

/** The layers in order, lowest first, with the chosen tracker profile just under the workflow. */
export function withTrackerProfile({ below, workflow, above, env }: Sources): Layer[] {
  const written = [...below, workflow, ...above];
  const profile = profileLayer(merged(written, workflow), env);
  const layers = profile ? [...below, profile, workflow, ...above] : written;
  const chooser = layers.findLastIndex(({ values }) => valueAt(values, CHOICE));
  return layers.map((layer, index) => {
    // A shared workflow says `kind: none` to leave the tracker to each person's own file.
    const givesWay =
      index < chooser &&
      layer !== profile &&
      valueAt(profile?.values, KIND) &&
      wordOf(valueAt(layer.values, KIND), env) === 'none';
    const rest = without(without(givesWay ? without(layer, KIND) : layer, CHOICE), PROFILES);
    // Anything else under `trackers` is a slip for `tracker`, and is left to be reported.
    return Object.keys(rest.values.trackers ?? {}).length === 0 ? without(rest, ['trackers']) : rest;
  });
}

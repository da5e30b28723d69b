import { existsSync } from 'node:fs';
import { isPi } from '../../agents/pi/description.ts';
import type { PiSettings } from '../../agents/pi/settings.ts';
import type { Profile } from '../../agents/profile.ts';
import type { ToolSpec } from '../../agents/protocol.ts';
import type { Environment } from '../../settings/environment.ts';
import type { Layer } from '../../settings/layer.ts';
import { about } from '../../settings/layer.ts';
import type { TrackerSettings } from '../../trackers/settings.ts';

// What workflows and extensions that were written for pi-symphony expect.

const PI_SYMPHONY_EXTENSION = /\/extensions\/(workspace-guard|proof|linear-graphql)\/index\.ts$/;
const LINEAR_EXTENSION = /\/extensions\/linear-graphql\/index\.ts$/;

/** pi-symphony's workflows name three files of its own checkout, and Pi does not start if one is missing. */
export function withoutStrayExtensions(pi: PiSettings, layer: Layer, warnings: string[]): PiSettings {
  const paths = pi.extension_paths.filter((path, index) => {
    const lacksKey = LINEAR_EXTENSION.test(path) && !pi.share_tracker_key;
    if (!PI_SYMPHONY_EXTENSION.test(path) || (existsSync(path) && !lacksKey)) return true;
    const text = existsSync(path)
      ? "is skipped. It needs the Linear key in Pi's variables, where Pi's shell could read it. Remove it: Continuo offers linear_graphql itself, and keeps the key. Or set pi.share_tracker_key: true."
      : "is one of pi-symphony's own extensions, is not there, and is skipped. Remove it.";
    warnings.push(about(layer, ['pi', 'extension_paths', index], text));
    return false;
  });
  return { ...pi, extension_paths: paths };
}

/** Pi refuses to start with two tools of one name. */
export function withoutToolsOfExtensions(tools: ToolSpec[], profile: Profile): ToolSpec[] {
  const bringsLinear = isPi(profile) && profile.extension_paths.some((path) => LINEAR_EXTENSION.test(path));
  return tools.filter(({ name }) => !bringsLinear || name !== 'linear_graphql');
}

export function piSymphonyVariables({ kind, endpoint, api_key: key }: TrackerSettings, profile: Profile): Environment {
  if (!isPi(profile)) return {};
  return {
    PI_SYMPHONY_TRACKER_KIND: kind,
    PI_SYMPHONY_LINEAR_ENDPOINT: kind === 'linear' ? endpoint : undefined,
    PI_SYMPHONY_LINEAR_API_KEY: kind === 'linear' && profile.share_tracker_key ? key : undefined,
  };
}

/** Why `pi.share_tracker_key` has nothing to share, if so. */
export const whyNoKeyIsShared = ({ kind }: TrackerSettings): string =>
  kind === 'linear' ? '' : 'tracker.kind is not linear';

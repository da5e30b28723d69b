import { homedir } from 'node:os';
import { dirname, relative } from 'node:path';
import type { Environment } from '../settings/environment.ts';
import { type Layer, valueAt } from '../settings/layer.ts';

const IN_HOME = /^(~|\$HOME|\$\{HOME\})(\/|$)/;

/**
 * `workspace.root` as a remote host takes it: absolute, or else from the home folder there. The settings hold it
 * as resolved for this machine, so how it was written decides what of that is undone.
 */
export function remoteRootOf(root: string, layer: Layer, workflowPath: string, env: Environment): string {
  const written = String(valueAt(layer.values, ['workspace', 'root']) ?? '').trim();
  if (written === '' || IN_HOME.test(written)) return relative(env.HOME || homedir(), root);
  return /^[/$]/.test(written) ? root : relative(dirname(workflowPath), root);
}

import { join } from 'node:path';
import { loadWorkflow } from '../../src/workflow/load.ts';
import { scratch } from '../support/system.ts';

export const USER = 'home/.config/continuo/config.toml';
export const LOCAL = 'tracker:\n  kind: local\n';

export const workflowFile = (yaml) => `---\n${yaml}\n---\nBody\n`;

/** Loads this front matter from a scratch project that has a home of its own. */
export function load(yaml, { files = {}, env = {}, ...options } = {}) {
  const folder = scratch({ 'WORKFLOW.md': workflowFile(yaml), ...files });
  return loadWorkflow(join(folder, 'WORKFLOW.md'), { HOME: join(folder, 'home'), ...env }, options);
}

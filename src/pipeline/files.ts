import { join } from 'node:path';
import type { Files } from '../hosts/host.ts';

/** Prompts name the first. The second is Polyphony's, which a workflow's own prompts may name. */
export const FOLDERS = ['.continuo', '.polyphony'] as const;
export const PLAN = 'plan.json';
export const REPORT = 'report.json';
export const WORKPAD = 'workpad.md';

const MAX_FILE_BYTES = 256 * 1024;

/** A pipeline's files in one workspace. Agents write there, so a link must never lead a read or a deletion out of it. */
export class PipelineFiles {
  readonly #files: Files;
  readonly #workspace: string;

  constructor(files: Files, workspace: string) {
    this.#files = files;
    this.#workspace = workspace;
  }

  /** Makes the folder, and keeps git from seeing what goes in it. */
  async prepare(): Promise<void> {
    const folder = join(this.#workspace, FOLDERS[0]);
    const kind = await this.#files.kindOf(folder);
    if (kind === null) await this.#files.makeDirectory(folder);
    else if (kind !== 'directory') throw new Error(`${folder} must be a folder, for the pipeline's files. Remove it.`);
    const ignored = ['.gitignore', PLAN, REPORT, WORKPAD, 'review.md'].map((name) => `/${name}\n`);
    await this.#files.create(join(folder, '.gitignore'), ignored.join(''));
  }

  /** What each folder's file of this name says, or why it cannot be read. */
  async read(name: string): Promise<(string | Error)[]> {
    const found: (string | Error)[] = [];
    for (const path of await this.#pathsOf(name)) {
      const kind = await this.#files.kindOf(path);
      if (kind === 'file') found.push((await this.#files.read(path, MAX_FILE_BYTES).catch((error) => error)) ?? '');
      else if (kind !== null) found.push(new Error(`${name} must be a plain file.`));
    }
    return found;
  }

  async remove(name: string): Promise<void> {
    for (const path of await this.#pathsOf(name)) await this.#files.remove(path);
  }

  async #pathsOf(name: string): Promise<string[]> {
    const folders = FOLDERS.map((folder) => join(this.#workspace, folder));
    const kinds = await Promise.all(folders.map((folder) => this.#files.kindOf(folder)));
    return folders.filter((_, index) => kinds[index] === 'directory').map((folder) => join(folder, name));
  }
}

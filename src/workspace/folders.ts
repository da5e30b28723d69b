import { createHash } from 'node:crypto';
import { basename, dirname, join, resolve } from 'node:path';
import type { IssueName } from '../../machines/domain/issue.ts';
import type { Files } from '../hosts/host.ts';

/** Kept beside the workspace, where neither an agent nor a `git clone .` trips over it. */
interface Deed extends IssueName {
  scope: string;
  /** False from before the folder is made until its hook has passed, and again once its removal begins. */
  ready: boolean;
}

/** In the root, for what is kept beside the workspaces. No workspace's name starts with a dot. */
export const OWN_FOLDER = '.continuo';
const MAX_NAME_CHARS = 100;
const MAX_DEED_BYTES = 16_384;

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** The identifier itself if it is a safe name, or else a safe likeness of it and a hash. */
export function folderName(identifier: string): string {
  const safe = identifier.replaceAll(/[^A-Za-z0-9._-]|^[.-]/g, '_').slice(0, MAX_NAME_CHARS);
  return safe === identifier && safe !== '' ? safe : `${safe}-${hashOf(identifier)}`;
}

/** The workspaces of one project under one root, which other projects may share. */
export class Folders {
  readonly #files: Files;
  readonly #root: string;
  readonly #scope: string;

  constructor(files: Files, root: string, scope: string) {
    this.#files = files;
    this.#root = root;
    this.#scope = scope;
  }

  /** A folder that has no deed, such as one that another tool made, is adopted as it is. */
  async prepare(issue: IssueName): Promise<{ path: string; fresh: boolean }> {
    await this.#files.makeDirectory(join(this.#root, OWN_FOLDER));
    const path = await this.#claim(issue);
    const deed = await this.#deedOf(path);
    const exists = await this.#exists(path);
    if (exists && deed?.ready) return { path, fresh: false };
    await this.#writeDeed(path, issue, false);
    await this.#files.remove(path);
    await this.#files.makeDirectory(path);
    return { path, fresh: true };
  }

  seal(path: string, issue: IssueName): Promise<void> {
    return this.#writeDeed(path, issue, true);
  }

  async locate(issue: IssueName): Promise<string | null> {
    if ((await this.#files.kindOf(this.#root)) === null) return null;
    const path = await this.#pathFor(issue);
    return (await this.#exists(path)) ? path : null;
  }

  async remove(path: string, issue: IssueName): Promise<void> {
    await this.#files.makeDirectory(join(this.#root, OWN_FOLDER));
    await this.#writeDeed(path, issue, false);
    await this.#unregisterWorktree(path);
    await this.#files.remove(path);
    await this.#files.remove(deedPath(path));
  }

  /** The issues that have a workspace here, and the names of the folders that have no deed. */
  async survey(): Promise<{ owners: IssueName[]; unowned: string[] }> {
    const owners: IssueName[] = [];
    const unowned: string[] = [];
    for (const name of await this.#files.list(this.#root)) {
      if (name.startsWith('.')) continue;
      const deed = await this.#deedOf(join(this.#root, name));
      if (!deed) unowned.push(name);
      else if (deed.scope === this.#scope) owners.push({ id: deed.id, identifier: deed.identifier });
    }
    return { owners, unowned };
  }

  /** Throws unless the path is still a real folder directly under the root. */
  async assertContained(path: string): Promise<void> {
    const isInside =
      (await this.#exists(path)) &&
      dirname(await this.#files.realPath(path)) === (await this.#files.realPath(this.#root));
    if (!isInside) throw new Error(`The workspace ${path} is no longer a folder in ${this.#root}.`);
  }

  /** Two daemons, or two identifiers that differ only in case on macOS, may race for one name. */
  async #claim(issue: IssueName): Promise<string> {
    const path = await this.#pathFor(issue);
    const deed: Deed = { ...issue, scope: this.#scope, ready: await this.#exists(path) };
    await this.#files.create(deedPath(path), JSON.stringify(deed));
    return this.#isOwn(await this.#deedOf(path), issue) ? path : this.#fallbackFor(issue);
  }

  async #pathFor(issue: IssueName): Promise<string> {
    const fallback = await this.#fallbackFor(issue);
    if (await this.#deedOf(fallback)) return fallback;
    const preferred = join(dirname(fallback), folderName(issue.identifier));
    const deed = await this.#deedOf(preferred);
    return !deed || this.#isOwn(deed, issue) ? preferred : fallback;
  }

  async #fallbackFor({ id, identifier }: IssueName): Promise<string> {
    return join(await this.#files.realPath(this.#root), `${folderName(identifier)}-${hashOf(`${this.#scope}\n${id}`)}`);
  }

  /** As `git worktree prune` would, but for this worktree alone, and only if the repository points back to it. */
  async #unregisterWorktree(path: string): Promise<void> {
    const pointer = join(path, '.git');
    if ((await this.#files.kindOf(pointer)) !== 'file') return;
    const target = /^gitdir: (.*\/worktrees\/[^/\n]+)$/m.exec(
      (await this.#files.read(pointer, MAX_DEED_BYTES)) ?? '',
    )?.[1];
    const entry = target && resolve(path, target);
    const back = entry && (await this.#files.read(join(entry, 'gitdir'), MAX_DEED_BYTES));
    if (entry && back && resolve(entry, back.trim()) === pointer) await this.#files.remove(entry);
  }

  #isOwn(deed: Deed | null, issue: IssueName): boolean {
    return deed?.scope === this.#scope && deed.id === issue.id;
  }

  async #exists(path: string): Promise<boolean> {
    const kind = await this.#files.kindOf(path);
    if (kind === null || kind === 'directory') return kind !== null;
    throw new Error(
      `${path} is a ${kind === 'link' ? 'symbolic link' : 'file'}, so it cannot be a workspace. Move it away.`,
    );
  }

  async #deedOf(path: string): Promise<Deed | null> {
    const json = await this.#files.read(deedPath(path), MAX_DEED_BYTES);
    try {
      return json === null ? null : JSON.parse(json);
    } catch {
      throw new Error(`${deedPath(path)} is damaged. Delete it, and the workspace ${path} is used as it is.`);
    }
  }

  #writeDeed(path: string, { id, identifier }: IssueName, ready: boolean): Promise<void> {
    return this.#files.write(
      deedPath(path),
      JSON.stringify({ id, identifier, scope: this.#scope, ready } satisfies Deed),
    );
  }
}

const deedPath = (path: string): string => join(dirname(path), OWN_FOLDER, `${basename(path)}.json`);

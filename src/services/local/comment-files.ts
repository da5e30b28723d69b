import { mkdir, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Comment } from '../../../machines/domain/issue.ts';
import { unlessMissing, writeAtomically } from '../../hosts/local-files.ts';
import { placeOf } from '../../settings/errors.ts';
import { readText, withUnixLineEnds } from '../../text/read-text.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const OWN_NAME = 'continuo';

/** `comments/ID/NUMBER-AUTHOR.md`. A file for each comment means that two writers never meet. */
export class CommentFiles {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async list(issueId: string): Promise<Comment[]> {
    const comments: Comment[] = [];
    for (const name of await this.#names(issueId)) {
      const path = join(this.#folder, issueId, name);
      const { text } = await readText(path, MAX_FILE_BYTES).catch((error: Error) => {
        throw new Error(`${placeOf(path)} ${error.message}`);
      });
      const author = name.slice(0, -3).replace(/^\d+-/, '');
      const createdAt = (await stat(path)).mtime.toISOString();
      const body = withUnixLineEnds(text).trim();
      comments.push({ id: name, author, body, createdAt, own: author === OWN_NAME, trusted: true });
    }
    return comments;
  }

  async add(issueId: string, body: string): Promise<void> {
    const last = Math.max(0, ...(await this.#names(issueId)).map((name) => Number.parseInt(name, 10) || 0));
    await this.write(issueId, `${String(last + 1).padStart(3, '0')}-${OWN_NAME}.md`, body);
  }

  async write(issueId: string, name: string, body: string): Promise<void> {
    await mkdir(join(this.#folder, issueId), { recursive: true });
    await writeAtomically(join(this.#folder, issueId, name), `${body}\n`, 0o666);
  }

  async #names(issueId: string): Promise<string[]> {
    const names = await unlessMissing(readdir(join(this.#folder, issueId)), []);
    return names.filter((name) => /^[^.].*\.md$/is.test(name)).sort(new Intl.Collator('en', { numeric: true }).compare);
  }
}

import { mkdir, open, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ToolResult } from '../agents/protocol.ts';
import { unlessMissing, writeAtomically } from '../hosts/local-files.ts';

/** What is known of one call's write: `KEY.intent` is made before it is sent, and `KEY.json` once it is answered. */
export class Receipt {
  readonly #folder: string;
  readonly #intent: string;
  readonly #result: string;

  constructor(attemptFolder: string, key: string) {
    this.#folder = join(attemptFolder, 'tool-calls');
    this.#intent = join(this.#folder, `${key}.intent`);
    this.#result = join(this.#folder, `${key}.json`);
  }

  /** The earlier result, `sent` if there was a write but no result, or null if nothing was sent. */
  async read(): Promise<ToolResult | 'sent' | null> {
    const saved = await unlessMissing(readFile(this.#result, 'utf8'), null);
    // A power cut can leave the file empty.
    if (saved) return JSON.parse(saved);
    return (await unlessMissing(readFile(this.#intent), null)) && 'sent';
  }

  /** Resolves once the intent would outlast a power cut. */
  async intend(tool: string): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await writeFile(this.#intent, `${new Date().toISOString()} ${tool}\n`, { flag: 'wx', mode: 0o600, flush: true });
    const folder = await open(this.#folder);
    await folder.sync().finally(() => folder.close());
  }

  async settle(result: ToolResult): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await writeAtomically(this.#result, JSON.stringify(result));
  }
}

/** Whether any write of this attempt's went through. */
export async function hasWritten(attemptFolder: string): Promise<boolean> {
  const folder = join(attemptFolder, 'tool-calls');
  for (const name of (await unlessMissing(readdir(folder), [])).filter((it) => it.endsWith('.json')))
    if (JSON.parse((await readFile(join(folder, name), 'utf8')) || '{}').ok) return true;
  return false;
}

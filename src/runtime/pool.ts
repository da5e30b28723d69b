import { availableParallelism } from 'node:os';
import { extname } from 'node:path';
import { Piscina } from 'piscina';
import type { Answer, Tasks } from './worker.ts';

const TRIES = 3;
const MAX_THREADS = 4;
const MAX_HEAP_MB = 512;
const IDLE_MS = 30_000;

/** The threads that do all the work on bulk bytes. They start when first needed. */
export class Pool {
  readonly #warn: (message: string) => void;
  #piscina: Piscina | undefined;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  open(): Piscina {
    this.#piscina ??= new Piscina({
      filename: new URL(`./worker${extname(import.meta.url)}`, import.meta.url).href,
      minThreads: 1,
      maxThreads: Math.min(Math.max(availableParallelism(), 2), MAX_THREADS),
      // A fingerprint mostly waits for git, and must not keep an agent's output waiting meanwhile.
      concurrentTasksPerWorker: 16,
      atomics: 'disabled',
      idleTimeout: IDLE_MS,
      recordTiming: false,
      resourceLimits: { maxOldGenerationSizeMb: MAX_HEAP_MB },
    }).on('error', (error: Error) => this.#warn(`an idle pool thread died: ${error.message}`));
    return this.#piscina;
  }

  async run<Name extends keyof Tasks>(
    name: Name,
    input: Parameters<Tasks[Name]>[0],
    tries = TRIES,
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    const piscina = this.open();
    let answer: Answer;
    try {
      answer = await piscina.run({ name, input });
    } catch (error) {
      const death = `a pool thread died during ${name} (${(error as Error).message})`;
      if (tries <= 1 || piscina !== this.#piscina) throw new Error(death);
      this.#warn(`${death}; running that again`);
      return this.run(name, input, tries - 1);
    }
    if ('error' in answer) throw Object.assign(new Error(answer.error.message), { code: answer.error.code });
    return answer.value as never;
  }

  async close(): Promise<void> {
    const piscina = this.#piscina;
    this.#piscina = undefined;
    await piscina?.destroy();
  }
}

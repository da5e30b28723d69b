import { decode } from '../agents/decode.ts';
import type { PackRequest } from '../agents/proof.ts';
import type { RenderRequest } from '../workflow/render.ts';

// What the pool's threads can do. Each task may be run again with the same input, as it is when a thread dies.
const tasks = {
  decode,
  render: async (request: RenderRequest): Promise<string> => (await import('../workflow/render.ts')).render(request),
  fingerprint: async (folder: string): Promise<string> =>
    (await import('../workspace/fingerprint.ts')).fingerprint(folder),
  packProof: async (request: PackRequest): Promise<void> => (await import('../agents/proof.ts')).packProof(request),
};

export type Tasks = typeof tasks;

export type Answer = { value: unknown } | { error: { message: string; code: string | undefined } };

/** A task's own error is an answer, so that a rejection can only mean that the thread died. */
export default async function run({ name, input }: { name: keyof Tasks; input: never }): Promise<Answer> {
  try {
    return { value: await tasks[name](input) };
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    return { error: { message, code } };
  }
}

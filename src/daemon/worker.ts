import type { DecodeRequest } from '../agents/decode.ts';
import { decode } from '../agents/decode.ts';
import { codecOf } from '../agents/load.ts';
import { packProof } from '../agents/proof.ts';
import { render } from '../prompts/render.ts';
import { readOutput } from '../verify/output.ts';
import { fingerprint } from '../workspace/fingerprint.ts';

// What the pool's threads can do. Each task may be run again with the same input, as it is when a thread dies.
const tasks = {
  decode: async (request: DecodeRequest) => decode(request, await codecOf(request.assignment.profile)),
  render,
  fingerprint,
  packProof,
  readOutput,
};

export type Tasks = typeof tasks;

export type Answer = { value: unknown } | { error: { message: string; code: string | undefined } };

export interface Call {
  name: keyof Tasks;
  input: unknown;
}

/** A task's own error is an answer, so that a rejection can only mean that the thread died. */
async function answer({ name, input }: Call): Promise<Answer> {
  try {
    return { value: await tasks[name](input as never) };
  } catch (error) {
    const { message, code } = error as NodeJS.ErrnoException;
    return { error: { message, code } };
  }
}

export default (calls: Call[]): Promise<Answer[]> => Promise.all(calls.map(answer));

import * as z from 'zod';
import { time } from './issue.ts';

const statePath = z.string().describe('Nested states are joined with dots: `working.attempting.running`.');

export const Transition = z
  .object({
    seq: z.int().describe('Its number in the journal. A number is never used twice.'),
    at: time,
    actor: z.string().describe("The actor's address."),
    machine: z.string(),
    issue: z.string().nullable().describe('The identifier of the issue that the actor works for.'),
    event: z.string(),
    from: statePath.nullable().describe('Null when the actor starts.'),
    to: statePath,
  })
  .meta({ id: 'Transition' });

export const Actor = z
  .object({
    address: z.string(),
    parent: z.string().nullable(),
    machine: z.string(),
    state: statePath,
    issue: z.string().nullable(),
  })
  .meta({ id: 'Actor' });

export const Chart = z
  .object({
    id: z.string(),
    states: z
      .array(z.object({ path: statePath, parent: z.string().nullable(), initial: z.boolean(), final: z.boolean() }))
      .describe('Each parent comes before its children.'),
    transitions: z
      .array(
        z.object({
          from: statePath.nullable().describe('Null for one that can be taken from any state.'),
          to: statePath,
          event: z.string().nullable().describe('Null for one that is taken as soon as its guard holds.'),
          guard: z.string().nullable(),
        }),
      )
      .describe('Those that lead to a state.'),
  })
  .meta({ id: 'Chart' });

export type Transition = z.infer<typeof Transition>;
export type Actor = z.infer<typeof Actor>;
export type Chart = z.infer<typeof Chart>;

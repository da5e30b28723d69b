import * as z from 'zod';

// Besides a description, a field's metadata may say how its value is read:
//   role: 'path'      `~` and `$VAR` are expanded, and it is relative to the workflow's folder
//   role: 'script'    shell or Liquid text, taken as written
//   role: 'secret'    never shown, and kept out of agents' environments

/** Node's timers overflow past this, a little under 25 days. */
const LONGEST_MS = 2 ** 31 - 1;

export const name = z.string().trim().min(1).max(200);
export const path = z.string().min(1).max(4096).meta({ role: 'path' });
export const script = z.string().meta({ role: 'script' });
export const secret = z.string().min(1).max(4096).meta({ role: 'secret' });
export const ms = z.int().min(1).max(LONGEST_MS);
export const msOrOff = z.int().max(LONGEST_MS);
export const count = z.int().min(0);
export const stateOrNone = z.string().trim().max(200);

type Merged<Union> = (Union extends unknown ? (all: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** The fields that several descriptions declare, as those of one section. */
export const allOf = <Fields extends object>(declared: readonly Fields[]): Merged<Fields> =>
  Object.assign({}, ...declared);

export const REPOSITORY = /^[\w-]+\/(?!\.+$)[\w.-]{1,100}$/;

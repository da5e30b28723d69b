import * as z from 'zod';
import { MAX_TITLE_CHARS } from './tracker.ts';

// How a hosted tracker's fields are read. An optional one that is unusable becomes null or empty.

export const required = z.string().trim().min(1);
export const title = required.transform((text) => text.slice(0, MAX_TITLE_CHARS).toWellFormed());
export const optional = z.string().min(1).nullable().catch(null);
export const instant = z.iso
  .datetime({ offset: true })
  .transform((text) => new Date(text).toISOString())
  .nullable()
  .catch(null);

/** The entries of a list that fit the schema. */
export const usable = <T>(schema: z.ZodType<T>, entries: readonly unknown[]): T[] =>
  entries.flatMap((entry) => schema.safeParse(entry).data ?? []);

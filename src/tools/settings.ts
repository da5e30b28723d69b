import * as z from 'zod';
import { name } from '../settings/fields.ts';
import { nearestOrAll } from '../text/suggest.ts';

/** A pattern is a name, or the start of one followed by `*`. */
export function matches(pattern: string, name: string): boolean {
  const wanted = pattern.trim().toLowerCase();
  return wanted.endsWith('*') ? name.startsWith(wanted.slice(0, -1)) : name === wanted;
}

/** `names` are those of all the tools that there are. */
export function toolsSection(names: readonly string[]) {
  // A slip in a `deny` list would otherwise leave the tool on offer.
  const pattern = name.refine((given) => names.some((tool) => matches(given, tool)), {
    error: ({ input }) => `names no tool.${nearestOrAll(String(input), names, 'tools')}`,
  });
  const patterns = z.array(pattern).max(100).default([]);
  return z.object({
    enabled: z
      .boolean()
      .default(true)
      .describe(
        "Offer the daemon's tools. With no `tools` section, agents get the tracker's raw tool, `ask_operator` and `report_outcome`.",
      ),
    allow: patterns.describe(
      'The tools to offer, or all if empty. A name may end in `*`. `ask_operator` and `report_outcome` need not be listed.',
    ),
    deny: patterns.describe('The tools never to offer. It wins over every `allow`.'),
    by_agent: z
      .record(
        name,
        z.object({
          allow: patterns.describe('Replaces `tools.allow` for this profile, unless it is empty.'),
          deny: patterns.describe('Adds to `tools.deny` for this profile.'),
        }),
      )
      .default({})
      .describe("By a profile's name: an `allow` that replaces the one above, and a `deny` that adds to it."),
  });
}

export type ToolSettings = z.output<ReturnType<typeof toolsSection>>;

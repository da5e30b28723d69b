import { Rules } from '../../../tools/rules.ts';
import type { Tool } from '../../../tools/tool.ts';
import type { LinearTracker } from '../tracker/tracker.ts';
import type * as schemas from './arguments.ts';
import { Checks } from './checks.ts';
import { readOperation } from './document.ts';
import { checkMutations } from './mutations.ts';

export const linearGraphql: Tool<typeof schemas.linearGraphql> = async (args, call) => {
  const variables = args.variables ?? {};
  const { text, mutations } = readOperation(args.query, variables);
  const { api } = (await call.tracker()) as LinearTracker;
  // The share of the rate limit that is kept for the daemon's own writes is not an agent's to spend.
  api.meter.admit();
  if (mutations.length > 0) await checkMutations(mutations, new Checks(api, await Rules.forWrite(call)));
  const send = () => api.exchange(text, variables, call.signal);
  const value = await (mutations.length > 0 ? call.once(send) : send());
  return { ok: !value.errors?.length, value };
};

import type * as schemas from './arguments.ts';
import { success, type Tool } from './tool.ts';

const NEXT = {
  done: 'Noted. End your turn now.',
  blocked: 'Noted, and a person will be told. End your turn now.',
  nothing_to_change: 'Noted. End your turn now.',
};

/** The latest call of an attempt is the one that counts. */
export const reportOutcome: Tool<typeof schemas.reportOutcome> = async (report, call) => {
  await call.keepOutcome(report);
  return success({ message: NEXT[report.status] });
};

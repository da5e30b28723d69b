import { isMap } from '../../settings/layer.ts';
import type { CodexKeys } from './settings.ts';

// Spellings that Codex has retired, and Polyphony's shorthands. Any other value is passed on for Codex to judge.

/** The first three are in the spelling of today's Codex. */
export interface Policies {
  approvalPolicy: string | Record<string, unknown>;
  threadSandbox: string;
  turnSandbox: { type: string; writableRoots?: string[] } & Record<string, unknown>;
  approves: boolean;
}

type Written = CodexKeys['approval_policy'];

const APPROVALS = new Map([
  ['auto', 'never'],
  ['on-failure', 'on-request'],
  ['unless-trusted', 'untrusted'],
]);

const SANDBOXES = new Map([
  ['read-only', 'readOnly'],
  ['workspace-write', 'workspaceWrite'],
  ['danger-full-access', 'dangerFullAccess'],
]);

const dashed = (word: string): string => word.replaceAll(/(?<=[a-z])(?=[A-Z])|_/g, '-').toLowerCase();

function approvalPolicyOf(written: Written = 'never'): Policies['approvalPolicy'] {
  if (typeof written === 'string') return APPROVALS.get(dashed(written)) ?? dashed(written);
  const { reject } = written;
  if (!isMap(reject)) return written;
  // `reject` named what was refused unasked, and `granular` names what may be asked.
  const kinds = ['sandbox_approval', 'rules', 'mcp_elicitations', ...Object.keys(reject)];
  return { granular: Object.fromEntries(kinds.map((kind) => [kind, reject[kind] !== true])) };
}

function turnSandboxOf(written: NonNullable<Written>, networkAccess = false): Policies['turnSandbox'] {
  const policy = typeof written === 'string' ? { type: written } : written;
  const type = SANDBOXES.get(dashed(String(policy.type))) ?? String(policy.type);
  return { ...((type === 'workspaceWrite' || type === 'readOnly') && { networkAccess }), ...policy, type };
}

export function codexPoliciesOf(written: CodexKeys): Policies {
  const approvalPolicy = approvalPolicyOf(written.approval_policy);
  const threadSandbox = dashed(written.thread_sandbox ?? 'workspace-write');
  return {
    approvalPolicy,
    approves: written.on_approval ? written.on_approval === 'accept' : approvalPolicy === 'never',
    threadSandbox,
    turnSandbox: turnSandboxOf(written.turn_sandbox_policy ?? threadSandbox, written.network_access),
  };
}

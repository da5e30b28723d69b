import { dirname } from 'node:path';
import { RemoteHost } from '../hosts/remote.ts';
import { redact } from '../text/redact.ts';
import { withoutSecrets } from '../workspace/git-login.ts';
import { onHostOf } from './on-host.ts';
import type { Parts } from './parts.ts';

const MAX_DIFF_BYTES = 1024 * 1024;
const TIMEOUT_MS = 20_000;

// New files are added to a scratch index, so that the agent's own is never touched.
const SCRIPT = `
test -e .git || exit 1
git() { command git -c core.fsmonitor=false -c core.hooksPath=/dev/null -c core.quotePath=false "$@"; }
for ref in "origin/$1" "$1" origin/HEAD main master HEAD; do base=$(git merge-base HEAD "$ref" 2>/dev/null) && break; done
scratch=$(mktemp -d) || exit 1
trap 'rm -rf "$scratch"' EXIT
cp -p "$(git rev-parse --git-path index)" "$scratch/index" 2>/dev/null
export GIT_INDEX_FILE="$scratch/index"
git add --all --intent-to-add --ignore-errors 2>/dev/null
git diff --no-color --no-ext-diff --no-textconv $base -- | head -c "$2"`;

/** All that an issue's workspace holds beyond its base branch, committed or not. Null if git cannot say. */
export async function workspaceDiff(
  parts: Parts,
  issueId: string,
): Promise<{ diff: string; truncated: boolean } | null> {
  const { store, host, live } = onHostOf(parts, { id: issueId });
  const path = store.history.issue(issueId)?.ledger.workspace;
  // Someone is waiting for the answer, so this does not wait for a host to come back.
  if (!path || (host instanceof RemoteHost && !host.link.isConnected)) return null;
  const { workflow } = live.current;
  const args = ['-c', SCRIPT, 'sh', workflow.settings.workspace.base_branch ?? 'origin/HEAD', String(MAX_DIFF_BYTES)];
  const { code, stdout } = await host.run('sh', args, {
    cwd: path,
    env: { ...withoutSecrets(workflow.env), GIT_CEILING_DIRECTORIES: dirname(path) },
    timeoutMs: TIMEOUT_MS,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (code !== 0) return null;
  const truncated = Buffer.byteLength(stdout) >= MAX_DIFF_BYTES - 1;
  return { diff: redact(truncated ? stdout.slice(0, stdout.lastIndexOf('\n')) : stdout, workflow.secrets), truncated };
}

import type { Ports, Workspace } from '../../../machines/ports.ts';
import { unlessLost } from '../../hosts/link.ts';
import { redact } from '../../text/redact.ts';
import { remoteFingerprint } from '../../workspace/remote-fingerprint.ts';
import { foundLeftover, unsavedLeftover } from '../../workspace/survey.ts';
import type { Workspaces } from '../../workspace/workspaces.ts';
import { onHostOf } from '../on-host.ts';
import type { Parts } from '../parts.ts';
import { workspacesOf } from '../project.ts';
import { logLeftover, surveyEverywhere } from './survey.ts';

function fingerprint({ host, pool }: Parts, path: string): Promise<string> {
  return host.name === null ? pool.run('fingerprint', path) : unlessLost(remoteFingerprint(host, path), 'unreadable');
}

export function workspaceEffects(parts: Parts): Ports['workspace'] {
  const { log, live, leftovers } = parts;

  function placeOf({ issue, revision }: Omit<Workspace, 'path'>): { there: Parts; workspaces: Workspaces } {
    const there = onHostOf(parts, issue);
    return { there, workspaces: workspacesOf(there, there.revision(revision)) };
  }

  return {
    async prepare(request) {
      const { there, workspaces } = placeOf(request);
      const { id, identifier } = request.issue;
      const { remark, ...prepared } = await workspaces.prepare(request.issue);
      if (remark) log.warn({ issue_id: id, issue_identifier: identifier }, remark);
      leftovers.forget(there.host.name, prepared.path);
      return prepared;
    },
    seal: (request) => placeOf(request).workspaces.seal(request.path, request.issue),
    locate: async (request) =>
      (await placeOf(request).workspaces.of(request.issue)).find(({ exists }) => exists)?.path ?? null,
    lossOf: (request) => unlessLost(placeOf(request).workspaces.lossOf(request.path, request.attemptId), null),
    async vacate(request) {
      const { there, workspaces } = placeOf(request);
      const { next, found } = await workspaces.vacate(request.issue);
      for (const leftover of next ? [] : found.map(foundLeftover)) {
        leftovers.add(there.host.name, leftover);
        logLeftover(there, leftover);
      }
      return next;
    },
    async remove(request) {
      const { there, workspaces } = placeOf(request);
      await workspaces.remove(request.path);
      leftovers.forget(there.host.name, request.path);
    },
    async leave(request) {
      const { there, workspaces } = placeOf(request);
      const kept =
        request.path && (await workspaces.keep(request.path, redact(request.why, live.current.workflow.secrets)));
      if (kept) leftovers.add(there.host.name, unsavedLeftover(kept));
    },
    survey: () => surveyEverywhere(parts),
    hasLostOwner: () => leftovers.hasLostOwner,
    fingerprint: ({ issue, path }) => fingerprint(onHostOf(parts, issue), path),
  };
}

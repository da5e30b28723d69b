import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { ProofRequest } from '../../../machines/domain/outcome.ts';
import type { Ports, PromptRequest } from '../../../machines/ports.ts';
import { LAUNCHERS } from '../../agents/launchers.ts';
import { FILES } from '../../agents/protocol.ts';
import { writeAtomically } from '../../hosts/local-files.ts';
import { redact } from '../../text/redact.ts';
import { agentEnvironment } from '../../workflow/environments.ts';
import { jobName, type Services } from '../services.ts';
import { assignmentOf } from './agent.ts';
import { composePrompt } from './prompt.ts';

const STDERR_KEPT_BYTES = 64 * 1024;

async function makeFolder({ dir }: Services, attemptId: string): Promise<string> {
  await mkdir(dir.attempt(attemptId), { recursive: true, mode: 0o700 });
  return dir.attempt(attemptId);
}

async function renderPrompt(services: Services, request: PromptRequest): Promise<void> {
  const file = join(await makeFolder(services, request.attemptId), FILES.prompt(request.turn));
  if (!existsSync(file)) await writeAtomically(file, await composePrompt(services, request));
}

async function packProof(services: Services, request: ProofRequest): Promise<void> {
  const { host, pool, live } = services;
  const { id: attemptId, revision, agent, workspace, session } = request.record;
  const { workflow } = live.current;
  const assignment = assignmentOf(services, {
    attemptId,
    revision,
    agent,
    title: request.title,
    workspace: workspace ?? '',
    resume: null,
  });
  const env = agentEnvironment(workflow, services.revision(revision).workspace.root);
  await LAUNCHERS[assignment.profile.protocol].finish(assignment, session?.ref ?? null, env, host);
  const stderr = redact(await host.jobs.diagnostics(jobName(attemptId, 'agent'), STDERR_KEPT_BYTES), workflow.secrets);
  await pool.run('packProof', { ...request, folder: assignment.folder, stderr });
}

export const attemptEffects = (services: Services): Ports['attempt'] => ({
  async adoptConversation({ attemptId, revision, conversation }) {
    const profile = conversation && services.revision(revision).profiles[conversation.agent];
    return profile
      ? LAUNCHERS[profile.protocol].adopt(conversation.ref, await makeFolder(services, attemptId), services.host)
      : null;
  },
  renderPrompt: (request) => renderPrompt(services, request),
  packProof: (request) => packProof(services, request),
});

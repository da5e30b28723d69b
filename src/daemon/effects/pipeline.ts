import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Run, StepReport } from '../../../machines/domain/pipeline.ts';
import type { Ports, StepRequest } from '../../../machines/ports.ts';
import { agentsOf } from '../../agents/profiles.ts';
import { FILES } from '../../agents/protocol.ts';
import { unlessLost } from '../../hosts/link.ts';
import { unlessMissing, writeAtomically } from '../../hosts/local-files.ts';
import { PipelineFiles, PLAN, REPORT } from '../../pipeline/files.ts';
import { readPlan, readReport } from '../../pipeline/plan.ts';
import { taskOf } from '../../pipeline/stages.ts';
import { clip, redact } from '../../text/redact.ts';
import { onHostOf } from '../on-host.ts';
import type { Parts } from '../parts.ts';

const MAX_SUMMARY_CHARS = 4000;
/** In the attempt's folder: what was found, so that collecting it again gives the same. */
const FINDINGS = 'step.json';

interface Findings {
  report: StepReport;
  descriptions?: (string | null)[];
  summary?: string | null;
}

export function runOf({ store }: Parts, issueId: string): Run {
  const run = store.history.issue(issueId)?.ledger.run;
  if (!run) throw new Error("The pipeline's run is missing from the database.");
  return run;
}

const filesOf = (parts: Parts, { workspace }: StepRequest): PipelineFiles =>
  new PipelineFiles(onHostOf(parts, workspace.issue).host.files, workspace.path);

async function findPlan(parts: Parts, request: StepRequest): Promise<Findings> {
  const { settings } = parts.live.current.workflow;
  const agents = agentsOf(settings).map(([name]) => name);
  const plans = (await filesOf(parts, request).read(PLAN)).map((json) =>
    json instanceof Error ? { problem: json.message } : readPlan(json, agents),
  );
  const plan = plans.find((found) => 'tasks' in found) ?? plans[0] ?? { problem: `${PLAN} was not written.` };
  if ('problem' in plan) return { report: { status: 'invalid', why: plan.problem } };
  const tasks = plan.tasks.map((task) => taskOf(settings, task));
  return { report: { status: 'planned', tasks }, descriptions: plan.tasks.map((task) => task.description ?? null) };
}

async function findReport(parts: Parts, request: StepRequest): Promise<Findings> {
  const [json = null] = await filesOf(parts, request).read(REPORT);
  const proof = await unlessMissing(readFile(join(parts.dir.attempt(request.attemptId), FILES.summary), 'utf8'), '{}');
  const said: string | undefined = JSON.parse(proof).final_assistant_text?.trim();
  return {
    report: json instanceof Error ? { status: 'invalid', why: json.message } : readReport(json),
    summary: said ? clip(said, MAX_SUMMARY_CHARS) : null,
  };
}

async function findingsOf(parts: Parts, request: StepRequest, { phase }: Run): Promise<Findings> {
  const file = join(parts.dir.attempt(request.attemptId), FINDINGS);
  const earlier = await unlessMissing(readFile(file, 'utf8'), null);
  if (earlier !== null) return JSON.parse(earlier);
  const found = await (phase === 'planning' ? findPlan : findReport)(parts, request);
  const { secrets } = parts.live.current.workflow;
  const json = JSON.stringify(found, (_, value) => (typeof value === 'string' ? redact(value, secrets) : value), 2);
  await writeAtomically(file, `${json}\n`);
  return JSON.parse(json);
}

async function collect(parts: Parts, request: StepRequest): Promise<StepReport> {
  const { store } = parts;
  const { id } = request.workspace.issue;
  const run = runOf(parts, id);
  const { report, descriptions, summary = null } = await findingsOf(parts, request, run);
  await filesOf(parts, request).remove(REPORT);
  if (descriptions) store.withNextCommit(() => store.taskTexts.describe(id, run.done, descriptions));
  if (run.phase === 'working') store.withNextCommit(() => store.taskTexts.summarize(id, run.done, summary));
  return report;
}

export const pipelineEffects = (parts: Parts): Ports['pipeline'] => ({
  async stage(request) {
    const files = filesOf(parts, request);
    const { phase, problem } = runOf(parts, request.workspace.issue.id);
    await files.prepare();
    // A conversation that goes on may have written its answer just before it was stopped.
    if (request.isResuming) return;
    await files.remove(REPORT);
    if (phase === 'planning' && problem === null) await files.remove(PLAN);
  },

  collect: (request) => unlessLost(collect(parts, request), null),
});

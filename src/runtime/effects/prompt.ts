import type { ReworkCause } from '../../../machines/domain/delivery.ts';
import { type Errand, isOnPull, isStep, type StepErrand } from '../../../machines/domain/errand.ts';
import { TrackerHold } from '../../../machines/domain/failure.ts';
import type { PromptRequest } from '../../../machines/ports.ts';
import { promptWithoutSecrets } from '../../agents/prompt.ts';
import { fromOperator } from '../../agents/protocol.ts';
import { landBrief, reviewBrief, reworkBrief } from '../../delivery/briefs.ts';
import { stepBrief, stepReminder, unlessTold } from '../../pipeline/briefs.ts';
import { agentsOf, stepPrompt } from '../../pipeline/settings.ts';
import { TrackerError } from '../../trackers/error.ts';
import type { Template } from '../../workflow/default-prompts.ts';
import { flowTemplates } from '../../workflow/flow-templates.ts';
import { promptAdditions } from '../../workflow/routing.ts';
import { promptVariables, usesComments } from '../../workflow/variables.ts';
import { onHostOf } from '../on-host.ts';
import type { Services } from '../services.ts';
import { runOf } from './pipeline.ts';
import { requireForge } from './publication.ts';
import { reviewIn } from './review.ts';

async function feedbackOn(services: Services, cause: ReworkCause, number: number, issueId: string): Promise<string> {
  const forge = await requireForge(services);
  if (cause === 'checks' || cause === 'changes') return forge.feedback(number, cause);
  const { workspace, delivery } = services.store.history.issue(issueId)?.ledger ?? {};
  const posted =
    delivery?.review.commentId && (await forge.ownComments(number)).find(({ id }) => id === delivery.review.commentId);
  return posted ? posted.body : ((workspace && (await reviewIn(onHostOf(services, { id: issueId }), workspace))) ?? '');
}

async function briefFor(services: Services, errand: Errand, issueId: string): Promise<string> {
  const { pr, merge } = services.live.current.workflow.settings;
  if (errand.role === 'review') return reviewBrief(errand, pr.remote);
  if (errand.role === 'land') return landBrief(errand, merge.method);
  const feedback: Partial<Record<ReworkCause, string>> = {};
  for (const cause of errand.causes) {
    if (errand.pull && cause !== 'conflict')
      feedback[cause] = await feedbackOn(services, cause, errand.pull.number, issueId);
  }
  return reworkBrief(errand, feedback, pr.remote);
}

function stepBriefFor(services: Services, errand: StepErrand, request: PromptRequest, issue: string | null): string {
  const { id } = request.issue;
  const run = runOf(services, id);
  const briefing = {
    run,
    errand: { ...errand, turnsTaken: errand.turnsTaken + request.turn - 1 },
    texts: run.tasks.map((_, position) => services.store.taskTexts.of(id, position)),
    agents: agentsOf(services.live.current.workflow.settings),
    issue,
  };
  return request.isContinuation ? stepReminder(briefing) : stepBrief(briefing);
}

/** Null where the errand has no template of its own. */
function templateOf(services: Services, { errand, issue }: PromptRequest): Template | null {
  const { settings } = services.live.current.workflow;
  if (errand?.role === 'review') return flowTemplates(settings)['review.prompt'];
  return isStep(errand) ? stepPrompt(settings, runOf(services, issue.id)) : null;
}

function templatesFor(services: Services, request: PromptRequest): Template[] {
  const revision = services.revision(request.revision);
  if (request.isContinuation) return [revision.continuationPrompt];
  if (request.errand?.role === 'land') return [];
  return [templateOf(services, request) ?? revision.prompt, ...promptAdditions(revision, request.agent)];
}

function rethrowHold(error: Error): never {
  throw error instanceof TrackerError && error.category === 'tracker_rate_limited'
    ? new TrackerHold(error.message)
    : error;
}

/** A turn's whole prompt: its templates, its errand's brief, and what people have said. */
export async function composePrompt(services: Services, request: PromptRequest): Promise<string> {
  const { board, pool, live, store } = services;
  const { workflow } = live.current;
  const { errand, isContinuation, issue: known } = request;
  const templates = templatesFor(services, request);
  const { comments, ...issue } = await board
    .issue(known.id, { comments: templates.some(usesComments) })
    .catch(rethrowHold);
  const turn = {
    ...request,
    ...(isStep(errand) && { turn: errand.turnsTaken + request.turn, maxTurns: errand.maxTurns }),
    settings: workflow.settings,
    delivery: store.history.issue(known.id)?.ledger.delivery ?? null,
  };
  // The state is the one that the attempt knows, whether or not the daemon's own move has landed yet.
  const variables = promptVariables({ ...issue, state: known.state }, turn, comments);
  const { folder } = services.revision(request.revision);
  const parts = await Promise.all(templates.map((template) => pool.run('render', { template, folder, variables })));
  if (isStep(errand)) parts.push(stepBriefFor(services, errand, request, unlessTold(parts.join('\n'), issue)));
  if (isOnPull(errand) && !isContinuation) parts.push(await briefFor(services, errand, known.id));
  return promptWithoutSecrets([...parts, ...request.messages.map(fromOperator)].filter(Boolean).join('\n\n'), workflow);
}

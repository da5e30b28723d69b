import type { ReworkCause } from '../../../machines/domain/delivery.ts';
import { type Errand, isOnPull, isStep, type StepErrand } from '../../../machines/domain/errand.ts';
import { TrackerHold } from '../../../machines/domain/failure.ts';
import type { PromptRequest } from '../../../machines/ports.ts';
import { agentsOf } from '../../agents/profiles.ts';
import { fromOperator } from '../../agents/protocol.ts';
import { promptAdditions } from '../../agents/routing.ts';
import { landBrief, reviewBrief, reworkBrief } from '../../delivery/briefs.ts';
import { flowTemplates } from '../../delivery/templates.ts';
import { stepBrief, stepReminder, unlessTold } from '../../pipeline/briefs.ts';
import { stepPrompt } from '../../pipeline/stages.ts';
import { DEFAULT_CONTINUATION_PROMPT } from '../../prompts/defaults.ts';
import type { Template } from '../../prompts/template.ts';
import { usesComments } from '../../prompts/variables.ts';
import { promptWithoutSecrets } from '../../text/redact.ts';
import { TrackerError } from '../../trackers/error.ts';
import { verdictBrief } from '../../verify/brief.ts';
import { promptVariables } from '../../workflow/template-variables.ts';
import { evidenceFor } from '../evidence.ts';
import type { Parts } from '../parts.ts';
import { runOf } from './pipeline.ts';
import { requireForge } from './publication.ts';
import { lastReview } from './review.ts';

async function feedbackOn(parts: Parts, cause: ReworkCause, number: number, issueId: string): Promise<string> {
  const forge = await requireForge(parts);
  if (cause === 'checks' || cause === 'changes') return forge.feedback(number, cause);
  const { delivery } = parts.store.history.issue(issueId)?.ledger ?? {};
  const posted =
    delivery?.review.commentId && (await forge.ownComments(number)).find(({ id }) => id === delivery.review.commentId);
  return posted ? posted.body : lastReview(parts, issueId);
}

async function briefFor(parts: Parts, errand: Errand, issueId: string): Promise<string> {
  const { pr, merge } = parts.live.current.workflow.settings;
  if (errand.role === 'review') return reviewBrief(errand, pr.remote);
  if (errand.role === 'land') return landBrief(errand, merge.method);
  const feedback: Partial<Record<ReworkCause, string>> = {};
  for (const cause of errand.causes) {
    if (errand.pull && cause !== 'conflict')
      feedback[cause] = await feedbackOn(parts, cause, errand.pull.number, issueId);
  }
  return reworkBrief(errand, feedback, pr.remote);
}

function stepBriefFor(parts: Parts, errand: StepErrand, request: PromptRequest, issue: string | null): string {
  const { id } = request.issue;
  const run = runOf(parts, id);
  const briefing = {
    run,
    errand: { ...errand, turnsTaken: errand.turnsTaken + request.turn - 1 },
    texts: run.tasks.map((_, position) => parts.store.taskTexts.of(id, position)),
    agents: agentsOf(parts.live.current.workflow.settings),
    issue,
  };
  return request.isContinuation ? stepReminder(briefing) : stepBrief(briefing);
}

/** Null where the errand has no template of its own. */
function templateOf(parts: Parts, { errand, issue }: PromptRequest): Template | null {
  const { settings } = parts.live.current.workflow;
  if (errand?.role === 'review') return flowTemplates(settings)['review.prompt'];
  return isStep(errand) ? stepPrompt(settings, runOf(parts, issue.id)) : null;
}

function templatesFor(parts: Parts, request: PromptRequest, hasBrief: boolean): Template[] {
  const revision = parts.revision(request.revision);
  // The default one speaks of a step that was cut short.
  const isMisleading = hasBrief && revision.continuationPrompt.place === DEFAULT_CONTINUATION_PROMPT.place;
  if (request.isContinuation) return isMisleading ? [] : [revision.continuationPrompt];
  if (request.errand?.role === 'land') return [];
  return [templateOf(parts, request) ?? revision.prompt, ...promptAdditions(revision.profiles, request.agent)];
}

function rethrowHold(error: Error): never {
  throw error instanceof TrackerError && error.category === 'tracker_rate_limited'
    ? new TrackerHold(error.message)
    : error;
}

/** A turn's whole prompt: its templates, its errand's brief, and what people have said. */
export async function composePrompt(parts: Parts, request: PromptRequest): Promise<string> {
  const { board, pool, live, store } = parts;
  const { workflow } = live.current;
  const { errand, isContinuation, issue: known } = request;
  const verdict = request.isSentBack && store.verdicts.of(known.id).at(-1);
  const brief = verdict ? verdictBrief(verdict) : '';
  const templates = templatesFor(parts, request, brief !== '');
  const { comments, ...issue } = await board
    .issue(known.id, { comments: templates.some(usesComments) })
    .catch(rethrowHold);
  const turn = {
    ...request,
    ...(isStep(errand) && { turn: errand.turnsTaken + request.turn, maxTurns: errand.maxTurns }),
    settings: workflow.settings,
    delivery: store.history.issue(known.id)?.ledger.delivery ?? null,
    evidence: evidenceFor(parts, known.id),
  };
  // The state is the one that the attempt knows, whether or not the daemon's own move has landed yet.
  const variables = promptVariables({ ...issue, state: known.state }, turn, comments);
  const { folder } = parts.revision(request.revision);
  const texts = await Promise.all(templates.map((template) => pool.run('render', { template, folder, variables })));
  if (isStep(errand)) texts.push(stepBriefFor(parts, errand, request, unlessTold(texts.join('\n'), issue)));
  if (isOnPull(errand) && !isContinuation) texts.push(await briefFor(parts, errand, known.id));
  return promptWithoutSecrets(
    [...texts, brief, ...request.messages.map(fromOperator)].filter(Boolean).join('\n\n'),
    workflow,
  );
}

import type { ReworkCause } from '../../../machines/domain/delivery.ts';
import type { Errand } from '../../../machines/domain/errand.ts';
import type { PromptRequest } from '../../../machines/ports.ts';
import { promptWithoutSecrets } from '../../agents/prompt.ts';
import { fromOperator } from '../../agents/protocol.ts';
import { landBrief, reviewBrief, reworkBrief } from '../../delivery/briefs.ts';
import type { Template } from '../../workflow/default-prompts.ts';
import { flowTemplates } from '../../workflow/flow-templates.ts';
import { promptVariables, usesComments } from '../../workflow/variables.ts';
import type { Services } from '../services.ts';
import { reviewIn } from './delivery.ts';
import { requireForge } from './publication.ts';

async function feedbackOn(services: Services, cause: ReworkCause, number: number, issueId: string): Promise<string> {
  const forge = await requireForge(services);
  if (cause === 'checks' || cause === 'changes') return forge.feedback(number, cause);
  const { workspace, delivery } = services.store.history.issue(issueId)?.ledger ?? {};
  const posted =
    delivery?.review.commentId && (await forge.ownComments(number)).find(({ id }) => id === delivery.review.commentId);
  return posted ? posted.body : ((workspace && (await reviewIn(services, workspace))) ?? '');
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

function templatesFor(services: Services, { revision: id, errand, isContinuation }: PromptRequest): Template[] {
  const revision = services.revision(id);
  if (isContinuation) return [revision.continuationPrompt];
  if (errand?.role === 'land') return [];
  return [
    errand?.role === 'review'
      ? flowTemplates(services.live.current.workflow.settings)['review.prompt']
      : revision.prompt,
  ];
}

/** A turn's whole prompt: its templates, its errand's brief, and what people have said. */
export async function composePrompt(services: Services, request: PromptRequest): Promise<string> {
  const { board, pool, live, store } = services;
  const { workflow } = live.current;
  const { errand, isContinuation, issue: known } = request;
  const templates = templatesFor(services, request);
  const { comments, ...issue } = await board.issue(known.id, { comments: templates.some(usesComments) });
  const turn = {
    ...request,
    settings: workflow.settings,
    delivery: store.history.issue(known.id)?.ledger.delivery ?? null,
  };
  // The state is the one that the attempt knows, whether or not the daemon's own move has landed yet.
  const variables = promptVariables({ ...issue, state: known.state }, turn, comments);
  const { folder } = services.revision(request.revision);
  const parts = await Promise.all(templates.map((template) => pool.run('render', { template, folder, variables })));
  if (errand && !isContinuation) parts.push(await briefFor(services, errand, known.id));
  return promptWithoutSecrets([...parts, ...request.messages.map(fromOperator)].join('\n\n'), workflow);
}

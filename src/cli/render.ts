import { dirname } from 'node:path';
import type { Issue } from '../../machines/domain/issue.ts';
import { promptWithoutSecrets } from '../agents/prompt.ts';
import { printable } from '../text/terminal.ts';
import { forPrompt } from '../trackers/board.ts';
import { openTracker } from '../trackers/open.ts';
import type { Template } from '../workflow/default-prompts.ts';
import { loadWorkflow, type Workflow } from '../workflow/load.ts';
import { UsageError } from '../workflow/problem.ts';
import { render as renderTemplate } from '../workflow/render.ts';
import { revisionOf } from '../workflow/revision.ts';
import { agentsFor, promptAdditions } from '../workflow/routing.ts';
import { promptVariables, usesComments } from '../workflow/variables.ts';
import { printJson } from './print.ts';

/** The profile is the one that the workflow routes the issue to. An operator's choice is known only to the daemon. */
function firstTemplates(workflow: Workflow, issue: Issue): Template[] {
  const revision = revisionOf(workflow);
  const [agent] = agentsFor({ workflow, revision }, issue, null);
  return [workflow.prompt, ...(agent === undefined ? [] : promptAdditions(revision, agent))];
}

export async function render(
  identifier: string,
  file: string,
  options: { attempt?: number; turn: number; json?: boolean },
): Promise<void> {
  const workflow = await loadWorkflow(file);
  for (const warning of workflow.warnings) process.stderr.write(`${printable(warning)}\n`);
  const tracker = await openTracker(workflow.settings.tracker);
  const { issues, unreadable } = await tracker.byIdentifier(identifier);
  const [issue] = issues;
  if (!issue) throw new Error(unreadable[0]?.problem ?? `The tracker has no issue ${identifier}.`);

  const isContinuation = options.turn > 1;
  const turn = {
    retry: options.attempt ?? null,
    turn: options.turn,
    maxTurns: workflow.settings.agent.max_turns,
    isContinuation,
    settings: workflow.settings,
  };
  const templates = isContinuation ? [workflow.continuationPrompt] : firstTemplates(workflow, issue);
  const comments = templates.some(usesComments) ? forPrompt(await tracker.comments(issue)) : [];
  let prompt: string;
  try {
    const variables = promptVariables(issue, turn, comments);
    const parts = templates.map((template) => renderTemplate({ template, variables, folder: dirname(workflow.path) }));
    prompt = promptWithoutSecrets(parts.join('\n\n'), workflow);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  if (options.json) printJson({ issue_identifier: issue.identifier, prompt });
  else process.stdout.write(`${process.stdout.isTTY ? printable(prompt) : prompt}\n`);
}

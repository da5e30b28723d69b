import { stringify } from 'yaml';
import { DEFAULT_PROMPT } from '../prompts/defaults.ts';

export type TrackerChoice =
  | { kind: 'local' }
  | { kind: 'github'; repository: string; endpoint?: string | undefined }
  | { kind: 'linear'; project_slug?: string | undefined; team_key?: string | undefined };

/** Where workspaces get their code: from an address, from the repository that holds the workflow, or from nowhere. */
export type CodeSource = { cloneUrl: string } | 'here' | null;

const STATES = {
  local: `  path: issues
  active_states: [Todo, In Progress]
  completion_state: In Review`,
  linear: `  api_key: $LINEAR_API_KEY
  active_states: [Todo, In Progress]
  completion_state: In Review`,
  github: `  api_key: $GITHUB_TOKEN
  # States are labels. Give an issue the label "todo" to have it worked on.
  active_states: [todo, in-progress]
  working_state: in-progress
  completion_state: in-review`,
};

const COMMENTS = `{% for comment in issue.comments %}
Comment from {{ comment.author_name }}:
{{ comment.body }}
{% endfor %}`;

const indented = (values: object): string => stringify(values, { lineWidth: 0 }).trimEnd().replaceAll(/^/gm, '  ');

function workspaceSection(source: CodeSource): string {
  if (!source)
    return '# Each issue gets an empty folder. Fill it with hooks.after_create, or set workspace.checkout_kind.';
  const clone = source === 'here' ? {} : { clone_url: source.cloneUrl };
  return `# Each issue gets a git worktree, on a branch of its own.
workspace:
${indented({ checkout_kind: 'linked_worktree', ...clone })}`;
}

/** The text of a first workflow. */
export function starterWorkflow(tracker: TrackerChoice, source: CodeSource): string {
  const prompt = DEFAULT_PROMPT.source
    .replace('{% if attempt %}', `${COMMENTS}{% if attempt %}`)
    .replace('4. End with', source ? '4. Commit your work. End with' : '4. End with');
  return `---
# "continuo check" shows every setting in effect. Edits apply while the daemon runs.
tracker:
${indented(tracker)}
${STATES[tracker.kind]}

${workspaceSection(source)}

agent:
  max_concurrent_agents: 2

# Without pi.model, the default model of your Pi settings is used.
# pi:
#   model: { provider: anthropic, model_id: claude-sonnet-4-5 }

budget:
  max_tokens_per_issue: 5000000
  max_cost_usd_per_day: 20
---
${prompt}
`;
}

/** It waits in Backlog, so that nothing is spent before it has been read. */
export const STARTER_ISSUE = `---
title: Describe the project in its README
state: Backlog
---
Say what the project does, and how to run its tests.
`;

import { stringify } from 'yaml';
import { DEFAULT_PROMPT } from '../prompts/defaults.ts';

/** Where workspaces get their code: from an address, from the repository that holds the workflow, or from nowhere. */
export type CodeSource = { cloneUrl: string } | 'here' | null;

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
export function starterWorkflow(tracker: object, states: string, source: CodeSource): string {
  const prompt = DEFAULT_PROMPT.source
    .replace('{% if attempt %}', `${COMMENTS}{% if attempt %}`)
    .replace('4. End with', source ? '4. Commit your work. End with' : '4. End with');
  return `---
# "continuo check" shows every setting in effect. Edits apply while the daemon runs.
tracker:
${indented(tracker)}
${states}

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

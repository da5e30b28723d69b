import type { Template } from './template.ts';

export const DEFAULT_PROMPT: Template = {
  place: 'the default prompt',
  line: null,
  source: `You are working on {{ issue.identifier }}: {{ issue.title }}
{% if issue.description %}
{{ issue.description }}
{% endif %}{% if attempt %}
An earlier attempt may have left work in this folder. Look at it before you start.
{% endif %}
The current folder is this issue's workspace. Work only inside it.

1. Read the code that the issue concerns, and any instructions the project gives to contributors.
2. Make the smallest change that resolves the issue properly, with a test where the project has tests.
3. Run the project's checks, and fix what your change broke.
4. End with a short account of what you changed and how you verified it.

Nobody is watching, so do not wait for answers. If you cannot finish, say exactly what is in the way, through the report_outcome tool if you have it.`,
};

export const DEFAULT_CONTINUATION_PROMPT: Template = {
  place: 'the default continuation prompt',
  line: null,
  source: `Continue with {{ issue.identifier }}: {{ issue.title }}

The issue is in "{{ issue.state }}", and this is turn {{ turn_number }} of {{ max_turns }}. Your instructions are earlier in this conversation.
Your last step may have been cut short, so check the workspace, then do what is left. Do not redo finished work.`,
};

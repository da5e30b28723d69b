import type { Template } from '../prompts/template.ts';
import type { DeliverySettings } from './settings.ts';

const DEFAULTS = {
  'pr.commit_message': '{{ issue.identifier }}: {{ issue.title }}',
  'pr.title': '{{ issue.identifier }}: {{ issue.title }}',
  // Not "Closes": the forge would then close the issue, and only the daemon knows its completion state.
  'pr.body':
    'For {{ issue.url | default: issue.identifier }}. An agent wrote this change, and Continuo opened the pull request.',
  'review.prompt': `Review the pull request for {{ issue.identifier }}: {{ issue.title }}

{{ issue.description }}

Judge whether the change resolves the issue, and look for bugs, missing tests and security problems. Leave matters of taste alone.`,
};

/** The templates of the pull-request flow, by the key that sets each. */
export function flowTemplates({ pr, review }: DeliverySettings): Record<keyof typeof DEFAULTS, Template> {
  const template = (key: keyof typeof DEFAULTS, written: string | undefined): Template => ({
    source: written?.trim() || DEFAULTS[key],
    place: key,
    line: null,
  });
  return {
    'pr.commit_message': template('pr.commit_message', pr.commit_message),
    'pr.title': template('pr.title', pr.title),
    'pr.body': { ...template('pr.body', pr.body), mayBeEmpty: true },
    'review.prompt': template('review.prompt', review.prompt),
  };
}

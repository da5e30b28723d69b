import { REPOSITORY } from '../../settings/fields.ts';
import type { Remote } from '../../workspace/git-remote.ts';
import type { Starter } from '../service.ts';

const REPO = {
  text: 'GitHub repository (owner/name)',
  flag: '--repository',
  value: 'owner/name',
  help: 'the GitHub repository (default: that of the git remote)',
  pattern: REPOSITORY,
};

/** Null unless the host is GitHub's, or is named like a GitHub Enterprise server. */
export function repositoryAtGitHub(remote: Remote | null): { repository: string; endpoint: string | undefined } | null {
  const { host = '', repository } = remote ?? {};
  const isPublic = /^((www|ssh)\.)?github\.com($|-)/i.test(host);
  if (!repository || !(isPublic || /^github\./i.test(host))) return null;
  return { repository, endpoint: isPublic ? undefined : `https://${host}/api/v3` };
}

export const starter: Starter = {
  questions: [REPO],
  suits: (remote) => repositoryAtGitHub(remote) !== null,
  async interview({ ask, remote }) {
    const { endpoint, repository: here } = repositoryAtGitHub(remote) ?? {};
    const repository = await ask(REPO, here);
    const isHere = repository.toLowerCase() === here?.toLowerCase();
    const cloneUrl = isHere ? undefined : `${new URL(endpoint ?? 'https://github.com').origin}/${repository}.git`;
    return { keys: { repository, endpoint }, cloneUrl };
  },
  states: `  api_key: $GITHUB_TOKEN
  # States are labels. Give an issue the label "todo" to have it worked on.
  active_states: [todo, in-progress]
  working_state: in-progress
  completion_state: in-review`,
  steps: () => ['Create the labels todo, in-progress and in-review.'],
};

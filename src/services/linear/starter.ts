import type { Starter } from '../service.ts';

const SLUG = {
  text: 'Linear project (its address, or the slug in it)',
  flag: '--project-slug',
  value: 'slug',
  help: 'the Linear project',
  pattern: /^(?:https:\/\/linear\.app\/[^\s/]+\/project\/([\w%-]{1,200})(?:[/?#]\S*)?|[^\s/]{1,200})$/,
};
const TEAM = {
  text: 'Linear team (its key, such as ENG)',
  flag: '--team-key',
  value: 'key',
  help: 'the Linear team',
  pattern: /^\w{1,200}$/,
};

const slugIn = (answer: string): string => SLUG.pattern.exec(answer)?.[1] ?? answer;

export const starter: Starter = {
  questions: [SLUG, TEAM],
  interview: async ({ ask, given }) => ({
    keys: {
      project_slug: given(TEAM) && !given(SLUG) ? undefined : slugIn(await ask(SLUG)),
      team_key: given(TEAM) && (await ask(TEAM)),
    },
  }),
  states: `  api_key: $LINEAR_API_KEY
  active_states: [Todo, In Progress]
  completion_state: In Review`,
};

import { expect, test } from 'vitest';
import { previewPrompt } from '../../src/workflow/prompt-preview.ts';
import { anIssue } from '../support/issues.ts';
import { LOCAL, load } from './loading.ts';

const AGENTS = 'agents: { profiles: { coder: { kind: pi }, scout: { kind: pi, prompt: Be brief. } } }\n';
const STAGES = `${AGENTS}pipeline:
  enabled: true
  validation_agent: coder
  stages:
    - { category: research, agent: scout, max_turns: 2, prompt: "Look, in {{ max_turns }} turns." }
    - { category: coding }`;
const PLANNER = `${AGENTS}pipeline: { enabled: true, planner_agent: scout }`;

const preview = async (yaml, occasion) =>
  previewPrompt(await load(LOCAL + yaml), anIssue('A-1'), { turn: 1, ...occasion }, async () => []);

test.each([
  [STAGES, { step: 1 }, /^Look, in 2 turns\.\n\nBe brief\.\n\n## The issue.*Your task: The research stage/s],
  [STAGES, { step: 1, turn: 2 }, /^Continue with A-1.*turn 2 of 2.*This is your last turn/s],
  [STAGES, { step: 2 }, /^Body\n\n## The issue.*\(research, finished\).*Your task: The coding stage/s],
  [STAGES, { step: 3 }, /^Validate the work on A-1.*Your task: validation/s],
  [STAGES, {}, /^Body$/],
  [PLANNER, { step: 1 }, /^Plan the work on A-1.*Be brief\..*\.continuo\/plan\.json/s],
])("a step's prompt has its template, its profile's and its brief (%#)", async (yaml, occasion, prompt) => {
  expect(await preview(yaml, occasion)).toMatch(prompt);
});

test.each([
  [STAGES, 4, 'at most 3'],
  [PLANNER, 2, 'depend on the plan'],
  ['', 1, 'pipeline.enabled is not true'],
])('a step that cannot be shown is refused (%#)', (yaml, step, cause) =>
  expect(preview(yaml, { step })).rejects.toThrow(cause),
);

test("a profile's prompt may have nothing to say about an issue", async () => {
  expect(await preview('agents: { profiles: { pi: { prompt: "{% if attempt %}Again.{% endif %}" } } }')).toBe('Body');
});

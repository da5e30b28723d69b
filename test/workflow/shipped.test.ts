import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { FILES } from '../../scripts/settings-reference.js';
import { checkUp } from '../../src/checkup/checkup.ts';
import { LocalHost } from '../../src/hosts/local.ts';
import { starter } from '../../src/services/local/starter.ts';
import { FrontMatter } from '../../src/text/front-matter.ts';
import { starterWorkflow } from '../../src/workflow/starter.ts';
import { scratch } from '../support/system.ts';
import { load, USER } from './loading.ts';

const ROOT = join(import.meta.dirname, '../..');
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const templates = (ending) =>
  readdirSync(join(ROOT, 'templates'), { recursive: true }).filter((name) => name.endsWith(ending));
const jsonSchema = z.fromJSONSchema(JSON.parse(read('templates/settings.schema.json')));

test.each(Object.keys(FILES))('%s is up to date', (path) => {
  const content = path.endsWith('.json') ? JSON.parse : String;
  expect(content(read(path)), 'It is stale. Run: npx node scripts/settings-reference.js').toEqual(content(FILES[path]));
});

test('templates/WORKFLOW.md is what init writes', () => {
  expect(read('templates/WORKFLOW.md')).toBe(starterWorkflow({ kind: 'local' }, starter.states, 'here'));
});

test.each(templates('.md'))('%s loads, renders, and fits the JSON Schema', async (name) => {
  const text = read(`templates/${name}`);
  const workflow = await load('', {
    files: { 'WORKFLOW.md': text, 'issues/.keep': '' },
    env: { LINEAR_API_KEY: 'dummy', GITHUB_TOKEN: 'dummy' },
  });
  const findings = await checkUp({ ...workflow, runsAgents: false }, new LocalHost(scratch()), true);
  expect(findings.filter(({ status }) => status !== 'ok')).toEqual([]);
  expect(jsonSchema.safeParse(new FrontMatter(text).values).error).toBeUndefined();
});

test('the example TOML files load together', async () => {
  const [project, user] = templates('.toml')
    .sort()
    .map((name) => read(`templates/${name}`));
  expect(templates('.toml')).toHaveLength(2);
  const { settings, warnings } = await load('', {
    files: { [USER]: user, '.continuo/config.toml': project },
    env: { WORK_LINEAR_API_KEY: 'dummy' },
  });
  expect(settings.tracker).toMatchObject({ kind: 'linear', api_key: 'dummy', assignee: 'me' });
  expect(warnings).toEqual([]);
  for (const text of [user, project]) expect(jsonSchema.safeParse(structuredClone(parse(text))).error).toBeUndefined();
});

test.each([
  [{ agent: { max_turns: '$TURNS', env: ['A'] }, hooks: null, tracker: { active_states: 'A, B' } }, true],
  [{ agent: { max_turns: 0 } }, false],
  [{ agent: { max_turns: 'many' } }, false],
  [{ tracker: { kind: 'paper' } }, false],
])('whether the JSON Schema takes %j: %s', (values, fits) => {
  expect(jsonSchema.safeParse(values).success).toBe(fits);
});

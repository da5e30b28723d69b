import { expect, test } from 'vitest';
import { planOf } from '../../src/workflow/revision.ts';
import { LOCAL, load } from '../workflow/loading.ts';

const loaded = (yaml) => load(`${LOCAL}  completion_state: In Review\n${yaml}`);
const checksOf = async (yaml, profile = 'pi') =>
  planOf(await loaded(yaml), 'revision', profile).verify?.checks.map(({ name }) => name);

test.each([
  ['', undefined],
  ['verify: { commands: [npm run lint, { name: tests, run: npm test, timeout_ms: 5m }] }', ['npm run lint', 'tests']],
  ['verify:\n  commands: eslint --ext js,mjs .', ['eslint --ext js,mjs .']],
  ['verify:\n  commands:\n    - test "$HOME" != $PWD', ['test "$HOME" != $PWD']],
  ['verify: { commands: [true] }', ['true']],
  ['verify: { tests: { paths: test/**, run: npm test } }', ['npm test']],
  ['verify: { commands: [npm test], tests: { paths: [test], run: npm test } }', ['npm test']],
])('%j runs %j', async (yaml, names) => expect(await checksOf(yaml)).toEqual(names));

test.each([
  ['verify: { comands: [a] }', 'Did you mean commands?'],
  ['verify: { commands: [{ name: a }] }', 'verify.commands'],
  ['verify: { commands: [{ run: a, timeout: 5 }] }', 'timeout'],
  ['verify: { commands: [""] }', 'verify.commands'],
  ['verify: { max_attempts: 0 }', 'verify.max_attempts'],
  ['verify: { escalate_to: opus }', 'names no profile'],
  ['verify: { tests: { paths: [test], require: true } }', 'verify.tests.run is required'],
])('%j is refused', (yaml, words) => expect(loaded(yaml)).rejects.toThrow(words));

test('verification that cannot take effect says why', async () => {
  const { warnings } = await load(`${LOCAL}verify: { commands: [npm test] }`);
  expect(warnings).toEqual([expect.stringContaining('the agent moves its own issue')]);
});

test("Itervox's keys are read as ours", async () => {
  const yaml = `agent: { command: claude, profiles: { careful: { verify: [make test] } } }
hooks: { after_run: make, after_run_required: true }
guardrails: { lanes: { human: [db/**], second_opinion: [api/**] } }`;
  const workflow = await loaded(yaml);
  expect(workflow.settings.verify.protected_paths).toEqual(['db/**', 'api/**']);
  expect(planOf(workflow, 'revision', 'careful')).toMatchObject({
    requiresAfterRun: true,
    verify: { checks: [{ name: 'make test' }] },
  });
  expect(workflow.warnings).toEqual([]);
});

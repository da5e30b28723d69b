import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LocalHost } from '../../src/hosts/local.ts';
import { PipelineFiles } from '../../src/pipeline/files.ts';
import { readPlan, readReport } from '../../src/pipeline/plan.ts';
import { pipelinePolicyOf, taskOf } from '../../src/pipeline/stages.ts';
import { loadWorkflow } from '../../src/workflow/load.ts';
import { scratch } from '../support/system.ts';

const task = { title: 'Do it', category: 'coding' };
const planOf = (...tasks) => JSON.stringify({ tasks });
const load = (pipeline) => {
  const text = `---\n${JSON.stringify({ tracker: { kind: 'local' }, pipeline })}\n---\nWork.\n`;
  const folder = scratch({ 'WORKFLOW.md': text });
  return loadWorkflow(join(folder, 'WORKFLOW.md'), { HOME: folder });
};

test.each([
  ['{"tasks": [', 'It is not JSON'],
  [Buffer.from(planOf(task), 'utf16le').toString(), 'It is not UTF-8.'],
  [Buffer.from(planOf({ ...task, title: 'Café' }), 'latin1').toString(), 'It is not UTF-8.'],
  ['[]', 'The file must be an object with "tasks".'],
  [planOf(), 'tasks must hold at least one task.'],
  [planOf(...Array(21).fill(task)), 'at most 20 tasks'],
  [planOf(task, { category: 'magic' }), 'tasks[1].title must be text. tasks[1].category must be one of research'],
  [planOf({ ...task, agent: 'codr' }), 'tasks[0].agent names no agent. Did you mean coder?'],
  [planOf({ ...task, description: 'x'.repeat(10_001) }), 'at most 10000 characters'],
])('a bad plan is refused with its errors (%#)', (json, problem) => {
  expect(readPlan(json, ['coder']).problem).toContain(problem);
});

test('a plan may have nulls, capitals and fields of its own', () => {
  const { tasks } = readPlan(planOf({ ...task, category: 'Coding', agent: null, size: 3 }), []);
  expect(tasks).toEqual([{ ...task, agent: null }]);
  expect(readPlan(planOf({ ...task, agent: 'Coder' }), ['coder']).tasks[0].agent).toBe('coder');
});

test('a plan may be in a Markdown fence, and a title is one plain line', () => {
  const plan = planOf({ ...task, title: '\x1b[32mDo\n\tit\0' });
  expect(readPlan(`\`\`\`json\r\n${plan}\r\n\`\`\`\r\n`, [])).toEqual({ tasks: [task] });
});

test('a report that cannot be understood is not taken for success', () => {
  expect(readReport('{"status": "nope"}').status).toBe('invalid');
  expect(readReport('').status).toBe('invalid');
  expect(readReport('{"status": "failed", "reason": "Red."}')).toEqual({ status: 'failed', why: 'Red.' });
});

test('links lead neither a read nor a deletion out of the workspace, and a huge file is refused', async () => {
  const root = scratch({ 'outside/plan.json': '{}', 'work/.continuo/report.json': 'x'.repeat(300_000) });
  symlinkSync(join(root, 'outside'), join(root, 'work/.polyphony'));
  symlinkSync(join(root, 'outside/plan.json'), join(root, 'work/.continuo/plan.json'));
  const files = new PipelineFiles(new LocalHost(root).files, join(root, 'work'));
  expect(await files.read('plan.json')).toEqual([new Error('plan.json must be a plain file.')]);
  expect(await files.read('report.json')).toEqual([expect.any(Error)]);
  await files.remove('plan.json');
  expect(existsSync(join(root, 'outside/plan.json'))).toBe(true);
});

test('with a planner, the stages are the defaults of their categories', async () => {
  const stages = [{ category: 'review' }, { category: 'coding', agent: 'pi', max_turns: 7 }];
  const { settings } = await load({ enabled: true, planner_agent: 'pi', stages });
  expect(pipelinePolicyOf(settings)).toMatchObject({ tasks: [], maxReplans: 0 });
  expect(taskOf(settings, task)).toMatchObject({ agent: 'pi', maxTurns: 7, stage: 1 });
});

test.each([
  [{ enabled: true }, 'pipeline.enabled is true, but there is nothing to run'],
  [{ enabled: true, planner_agent: 'nobody' }, 'pipeline.planner_agent names no agent'],
  [{ enabled: true, stages: [{ category: 'magic' }] }, 'category'],
])('a pipeline that cannot run is refused (%#)', (pipeline, error) => expect(load(pipeline)).rejects.toThrow(error));

test('a setting that does nothing where it stands says so', async () => {
  const stages = [{ category: 'coding' }];
  expect((await load({ stages })).warnings).toEqual([expect.stringContaining('pipeline.enabled is not true')]);
  const { warnings } = await load({ enabled: true, stages, replan_on_failure: true });
  expect(warnings).toEqual([expect.stringContaining('there is no pipeline.planner_agent')]);
});

test('a plan in curly quotes is refused with the cure, and an invisible space in a word is dropped', () => {
  expect(readPlan('{“tasks”: []}', [])).toEqual({ problem: expect.stringContaining('curly quotes') });
  expect(readPlan('{"tasks": [{"title": "A", "category": "coding\u200B"}]}', [])).toMatchObject({
    tasks: [{ category: 'coding' }],
  });
});

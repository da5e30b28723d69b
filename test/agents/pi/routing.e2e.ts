import { expect, test } from 'vitest';
import { issueFile, Project, replies } from '../../support/project.ts';

test("a routed issue has the rule's model, and its base profile's tool policy", async () => {
  const model = { provider: 'scripted', model_id: 'scripted-model' };
  const project = await Project.create({
    files: { 'issues/A-1.md': issueFile('First', 'labels: [hard]\n') },
    model: replies({ tool: { name: 'workspace_list_files', args: {} } }, { text: 'Done.' }),
    settings: {
      pi: { model: { ...model, model_id: 'absent' }, model_routing: [{ match: { labels: ['hard'] }, model }] },
      tools: { enabled: true, by_agent: { pi: { deny: ['workspace_*'] } } },
    },
  });
  await project.run('--once');
  expect(project.summaries()).toMatchObject([{ agent: 'pi-route-1', model: 'scripted/scripted-model' }]);
  expect(project.requests[1].at(-1).text).toContain('not found');
});

import { shellWord } from '../../machines/rules/wording.ts';
import type { Reply, Script } from './model-server.ts';
import { type DemoIssue, ISSUES, testCommand } from './project.ts';

function stepsFor(issue: DemoIssue): Reply[] {
  const path = `src/${issue.name}.js`;
  const commit = `git commit --quiet --all --message ${shellWord(`Fix ${issue.identifier}: ${issue.title}`)}`;
  return [
    { text: 'I will start with the failing test.', tool: { name: 'bash', args: { command: testCommand(issue) } } },
    { text: 'It fails as the issue says. Now the code.', tool: { name: 'read', args: { path } } },
    { text: issue.diagnosis, tool: { name: 'edit', args: { path, edits: [issue.fix] } } },
    {
      text: 'I will run the test again, and commit if it passes.',
      tool: { name: 'bash', args: { command: `${testCommand(issue)} && ${commit}` } },
    },
    { text: `${issue.diagnosis} That is fixed in ${path}, and committed.` },
  ];
}

/** The demo's model. It thinks nothing: it plays each issue's fixed steps, and the real Pi carries them out. */
export const demoScript: Script = (messages) => {
  const prompt = messages.find(({ role }) => role === 'user')?.text ?? '';
  const issue = ISSUES.find(({ identifier }) => prompt.includes(identifier));
  const step = messages.filter(({ role }) => role === 'tool').length;
  return (issue && stepsFor(issue)[step]) ?? { text: "I am a scripted model, and know only the demo's own issues." };
};

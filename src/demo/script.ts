import { shellWord } from '../../machines/domain/wording.ts';
import { type DemoIssue, WATCHED_ISSUES } from './issues.ts';
import type { Message, Reply, Script } from './model-server.ts';
import { TOKEN_BUDGET, testCommand } from './project.ts';

type Step = Extract<Reply, { text?: string }>;

const WORD_DELAY_MS = 280;
const UNKNOWN: Step = { text: "I am a scripted model, and know only the demo's own issues." };

const LOGGING = "console.log('here');\n";

function fixing(issue: DemoIssue): Step[] {
  const path = `src/${issue.name}.js`;
  const commit = `git commit --quiet --all --message ${shellWord(`Fix ${issue.identifier}: ${issue.title}`)}`;
  const edits = [issue.fix, ...(issue.sloppy ? [{ oldText: 'export', newText: `${LOGGING}export` }] : [])];
  return [
    { text: 'I will start with the failing test.', tool: { name: 'bash', args: { command: testCommand(issue) } } },
    { text: 'It fails as the issue says. Now the code.', tool: { name: 'read', args: { path } } },
    { text: issue.diagnosis, tool: { name: 'edit', args: { path, edits } } },
    {
      text: 'I will run the test again, and commit if it passes.',
      tool: { name: 'bash', args: { command: `${testCommand(issue)} && ${commit}` } },
    },
    { text: `${issue.diagnosis} That is fixed in ${path}, and committed.` },
  ];
}

const reworking = ({ name }: DemoIssue): Step[] => [
  {
    text: 'The check found logging that I left behind.',
    tool: { name: 'edit', args: { path: `src/${name}.js`, edits: [{ oldText: LOGGING, newText: '' }] } },
  },
  { text: 'The logging is gone.' },
];

const reviewing = (stamp: string): Step[] => [
  { text: 'I will read the change.', tool: { name: 'bash', args: { command: 'git diff origin/main...HEAD' } } },
  {
    text: 'It does what the issue asks.',
    tool: { name: 'write', args: { path: '.symphony/review.md', content: `${stamp}\nNo findings.\n` } },
  },
  { text: 'The review is written.' },
];

function stepsFor(issue: DemoIssue, prompt: string): Step[] {
  const stamp = /<!-- symphony-review-head: \w+ -->/.exec(prompt)?.[0];
  if (stamp) return reviewing(stamp);
  return prompt.includes('## Rework') ? reworking(issue) : fixing(issue);
}

function placeIn(messages: Message[]): { issue: DemoIssue | undefined; index: number; step: Step } {
  const prompt = messages.find(({ role }) => role === 'user')?.text ?? '';
  const issue = WATCHED_ISSUES.find(({ identifier }) => prompt.includes(identifier));
  // The last step is said again if there is another turn.
  const steps = issue ? stepsFor(issue, prompt) : [];
  const index = Math.min(messages.filter(({ role }) => role === 'tool').length, steps.length - 1);
  return { issue, index, step: steps[index] ?? UNKNOWN };
}

/** The demo's model. It thinks nothing: it plays each issue's fixed steps, and the real Pi carries them out. */
export const quickScript: Script = (messages) => placeIn(messages).step;

/** The same at reading speed, and with each issue's mishap, once, early enough to spoil nothing. */
export function watchedScript(): Script {
  const spared = new Set<DemoIssue>();
  return (messages) => {
    const { issue, index, step } = placeIn(messages);
    const wasTold = index > 0 && messages.at(-1)?.role === 'user';
    const text = `${wasTold ? 'Noted, but I am scripted, so I go on as before. ' : ''}${step.text}`;
    const reply = { ...step, text, wordDelayMs: WORD_DELAY_MS };
    if (!issue?.mishap || index !== 1 || spared.has(issue)) return reply;
    spared.add(issue);
    if (issue.mishap === 'outage') return { status: 500, error: 'The scripted model fails once, to show a retry.' };
    return { ...reply, usage: { input: TOKEN_BUDGET, output: 40 } };
  };
}

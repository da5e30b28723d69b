import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { runLocally } from '../hosts/local.ts';
import type { Environment } from '../settings/environment.ts';
import { REPOSITORY } from './forge-server.ts';
import type { DemoIssue } from './issues.ts';

export const TOKEN_BUDGET = 50_000;

export const MERGED_STATE = 'Done';

const workflowFor = (forgeUrl: string): string => `---
tracker:
  kind: local
  backlog_states: [Backlog]
  completion_state: In Review
polling:
  interval_ms: 1000
workspace:
  root: workspaces
  checkout_kind: discrete_clone
  clone_url: ./shop.git
verify:
  commands: [node --test]
  tests: { paths: [test/**], run: node --test, require: true }
rollout:
  mode: merge
pr:
  auto_create: true
  attach_to_tracker: false
  repo_slug: ${REPOSITORY}
  endpoint: ${forgeUrl}
  api_key: not-a-token
review:
  enabled: true
  agent: pi
  output_format: structured_markdown_v1
merge:
  mode: auto
  require_human_approval: false
  completion_state: ${MERGED_STATE}
agent:
  max_concurrent_agents: 2
budget:
  max_tokens_per_issue: ${TOKEN_BUDGET}
pi:
  model: { provider: scripted, model_id: scripted-model }
---
Resolve {{ issue.identifier }}: {{ issue.title }}

{{ issue.description }}

Fix it, with a test that shows the bug.
`;

export const testCommand = ({ name }: DemoIssue): string => `node --test test/${name}.test.js`;

export function testOf({ name, assertion }: DemoIssue): string {
  const imports = `import assert from 'node:assert';\nimport test from 'node:test';\nimport { ${name} } from '../src/${name}.js';`;
  return `${imports}\n\ntest('${name}', () => assert.strictEqual(${assertion}));\n`;
}

function filesOf({
  identifier,
  title,
  description,
  priority,
  state = 'Todo',
  name,
  source,
}: DemoIssue): [string, string][] {
  return [
    [`issues/${identifier}.md`, `---\ntitle: ${title}\nstate: ${state}\npriority: ${priority}\n---\n${description}\n`],
    [`shop/src/${name}.js`, `${source}\n`],
  ];
}

/** It has nothing of the user's. */
export const environmentFor = (folder: string): Environment => ({
  PATH: `${dirname(process.execPath)}:${process.env.PATH}`,
  HOME: join(folder, 'home'),
  PI_OFFLINE: '1',
  PI_TELEMETRY: '0',
  PI_SKIP_VERSION_CHECK: '1',
});

/** Writes a small git project with its bugs, its remote, its issues and its workflow. */
export async function createProject(
  folder: string,
  piModels: object,
  forgeUrl: string,
  issues: DemoIssue[],
): Promise<void> {
  const files = [
    ['WORKFLOW.md', workflowFor(forgeUrl)],
    ['shop/package.json', '{ "name": "shop", "type": "module" }\n'],
    ['home/.gitconfig', '[user]\nname = Continuo demo\nemail = demo@example.invalid\n'],
    ['home/.pi/agent/models.json', JSON.stringify(piModels)],
    ...issues.flatMap(filesOf),
  ] as const;
  for (const [path, text] of files) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text);
  }

  const script = `git init --quiet --initial-branch=main && git add . && git commit --quiet --message "Open the shop" &&
    git clone --quiet --bare . ../shop.git && git remote add origin ../shop.git`;
  const { code, stderr } = await runLocally('sh', ['-c', script], {
    cwd: join(folder, 'shop'),
    env: environmentFor(folder),
    timeoutMs: 30_000,
  });
  if (code !== 0) throw new Error(`The demo needs git, which failed: ${stderr}`);
}

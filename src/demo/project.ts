import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Environment } from '../hosts/host.ts';
import { runLocally } from '../hosts/local.ts';

export interface DemoIssue {
  identifier: string;
  title: string;
  description: string;
  priority: number;
  /** The function that is wrong, which has a source file and a test of the same name. */
  name: string;
  source: string;
  assertion: string;
  diagnosis: string;
  fix: { oldText: string; newText: string };
}

export const ISSUES: DemoIssue[] = [
  {
    identifier: 'DEMO-1',
    title: 'The cart total ignores quantities',
    description: 'Three teas at 4 each come to 4.',
    priority: 1,
    name: 'total',
    source: 'export const total = (items) => items.reduce((sum, item) => sum + item.price, 0);',
    assertion: 'total([{ price: 4, quantity: 3 }]), 12',
    diagnosis: 'The sum adds each price once, whatever the quantity.',
    fix: { oldText: 'sum + item.price', newText: 'sum + item.price * item.quantity' },
  },
  {
    identifier: 'DEMO-2',
    title: 'Slugs keep every space but the first',
    description: '"Green Tea Sampler" becomes "green-tea sampler".',
    priority: 2,
    name: 'slug',
    source: "export const slug = (title) => title.toLowerCase().replace(' ', '-');",
    assertion: "slug('Green Tea Sampler'), 'green-tea-sampler'",
    diagnosis: 'With a string pattern, replace changes only the first match.',
    fix: { oldText: ".replace(' ', '-')", newText: ".replaceAll(' ', '-')" },
  },
  {
    identifier: 'DEMO-3',
    title: 'Prices lose their trailing zero',
    description: '450 cents is shown as $4.5.',
    priority: 3,
    name: 'price',
    source: "export const price = (cents) => '$' + cents / 100;",
    assertion: "price(450), '$4.50'",
    diagnosis: 'The number is turned into text with no fixed count of decimals.',
    fix: { oldText: 'cents / 100', newText: '(cents / 100).toFixed(2)' },
  },
];

const WORKFLOW = `---
tracker:
  kind: local
  completion_state: In Review
polling:
  interval_ms: 1000
workspace:
  root: workspaces
hooks:
  after_create: git clone --quiet "$CONTINUO_WORKFLOW_DIR/shop" . && git switch --quiet --create "$CONTINUO_ISSUE_IDENTIFIER"
agent:
  max_concurrent_agents: 2
pi:
  model: { provider: scripted, model_id: scripted-model }
---
Resolve {{ issue.identifier }}: {{ issue.title }}

{{ issue.description }}

Make its test pass, and commit the change.
`;

export const testCommand = ({ name }: DemoIssue): string => `node --test test/${name}.test.js`;

function filesOf(issue: DemoIssue): [string, string][] {
  const { identifier, title, description, priority, name, source, assertion } = issue;
  const imports = `import assert from 'node:assert';\nimport test from 'node:test';\nimport { ${name} } from '../src/${name}.js';`;
  return [
    [
      `issues/${identifier}.md`,
      `---\ntitle: ${title}\nstate: Todo\npriority: ${priority}\n---\n${description} See test/${name}.test.js.\n`,
    ],
    [`shop/src/${name}.js`, `${source}\n`],
    [`shop/test/${name}.test.js`, `${imports}\n\ntest('${name}', () => assert.strictEqual(${assertion}));\n`],
  ];
}

/** Writes a small git project with failing tests, its issues and its workflow. Returns an environment that has nothing of the user's. */
export async function createProject(folder: string, piModels: object): Promise<Environment> {
  const files = [
    ['WORKFLOW.md', WORKFLOW],
    ['shop/package.json', '{ "name": "shop", "type": "module" }\n'],
    ['home/.gitconfig', '[user]\nname = Continuo demo\nemail = demo@example.invalid\n'],
    ['home/.pi/agent/models.json', JSON.stringify(piModels)],
    ...ISSUES.flatMap(filesOf),
  ] as const;
  for (const [path, text] of files) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text);
  }

  const env = {
    PATH: `${dirname(process.execPath)}:${process.env.PATH}`,
    HOME: join(folder, 'home'),
    PI_OFFLINE: '1',
    PI_TELEMETRY: '0',
    PI_SKIP_VERSION_CHECK: '1',
  };
  const script = 'git init --quiet --initial-branch=main && git add . && git commit --quiet --message "Open the shop"';
  const { code, stderr } = await runLocally('sh', ['-c', script], {
    cwd: join(folder, 'shop'),
    env,
    timeoutMs: 30_000,
  });
  if (code !== 0) throw new Error(`The demo needs git, which failed: ${stderr}`);
  return env;
}

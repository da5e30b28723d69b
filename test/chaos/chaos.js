// Kills the built daemon with SIGKILL at random moments while it works, and then counts the damage.
//   npm run chaos -- [--kills 200] [--seed 1]
// Every third issue is worked by the real Pi, on a scripted model, and the others by a light stand-in.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import Sqlite from 'better-sqlite3';
import { serveModel } from '../../src/demo/model-server.ts';

const { values: options } = parseArgs({
  options: { kills: { type: 'string', default: '200' }, seed: { type: 'string', default: '1' } },
});
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const folder = realpathSync(mkdtempSync(join(tmpdir(), 'continuo-chaos-')));
const at = (...parts) => join(folder, ...parts);
const linesOf = (name) => (existsSync(at(name)) ? readFileSync(at(name), 'utf8').split('\n').filter(Boolean) : []);

let state = Number(options.seed);
function random(below) {
  state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
  return Math.floor((state / 2 ** 32) * below);
}

function write(path, text) {
  mkdirSync(dirname(at(path)), { recursive: true });
  writeFileSync(at(path), text, { mode: 0o755 });
}

const piPrompts = [];
let tokensServed = 0;
const model = await serveModel((messages) => {
  const last = messages.at(-1);
  if (last.role === 'user') piPrompts.push(last.text.split(' ')[0]);
  const usage = { input: 100 + messages.length, output: 7, cached: 30 };
  tokensServed += usage.input + usage.output;
  if (messages.filter(({ role }) => role === 'tool').length >= 2)
    return { text: 'All done here.', usage, wordDelayMs: 50 };
  return { tool: { name: 'bash', args: { command: '(sleep 600 >/dev/null 2>&1 &); sleep 0.3' } }, usage };
});

write('home/.pi/agent/models.json', JSON.stringify(model.piModels));
write(
  'agent',
  `#!/bin/sh\ncase $PWD in */PI-*) exec node '${here('../../node_modules/.bin/pi')}' "$@" ;; *) exec node '${here('../support/puppet.js')}' "$@" ;; esac\n`,
);
write(
  'WORKFLOW.md',
  `---
tracker: { kind: local, completion_state: In Review }
polling: { interval_ms: 200 }
workspace: { root: workspaces, auto_clear: true }
agent: { max_concurrent_agents: 4 }
pi: { command: ${at('agent')} }
hooks:
${['after_create', 'before_run', 'after_run', 'before_remove'].map((name) => `  ${name}: echo "$CONTINUO_ISSUE_ID ${name}" >> ../../hooks; sleep 600 & sleep 0.1`).join('\n')}
---
{{ issue.identifier }} {{ issue.description }}
`,
);

const issues = [];
let tokensAsked = 0;
const isDone = (id) => readFileSync(at(`issues/${id}.md`), 'utf8').includes('state: In Review');
function topUp() {
  while (issues.filter((id) => !isDone(id)).length < 6) {
    const id = `${issues.length % 3 === 0 ? 'PI' : 'LIGHT'}-${issues.length + 1}`;
    const tokens = [1 + random(1000), 1 + random(1000)];
    if (id.startsWith('LIGHT')) tokensAsked += tokens[0] + tokens[1];
    const padding = id.startsWith('LIGHT') ? 'x'.repeat(random(400_000)) : '';
    write(
      `issues/${id}.md`,
      `---\ntitle: Chaos\nstate: Todo\n---\ntokens:${tokens[0]} sleep:${random(600)} tokens:${tokens[1]} ${padding}\n`,
    );
    issues.push(id);
  }
}

const env = {
  PATH: `${dirname(process.execPath)}:/usr/bin:/bin`,
  HOME: at('home'),
  PI_OFFLINE: '1',
  PI_TELEMETRY: '0',
  PI_SKIP_VERSION_CHECK: '1',
  PUPPET_LOG: at('prompts'),
};
let log = '';
function startDaemon(...args) {
  const child = spawn(process.execPath, [here('../../bin/continuo.js'), ...args], {
    cwd: folder,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  child.stderr.on('data', (text) => {
    log += text;
  });
  return { child, started: once(child.stderr, 'data'), exited: once(child, 'close') };
}

for (let kills = 0; kills < Number(options.kills); kills++) {
  topUp();
  const { child, started, exited } = startDaemon();
  // Most kills come while it restores or works, and some while it is still starting.
  if (random(10) > 0) await Promise.race([started, exited]);
  await setTimeout(random(3) === 0 ? random(100) : random(700));
  child.kill('SIGKILL');
  await exited;
  if (random(10) === 0) await setTimeout(random(1000));
}
const last = startDaemon('--once');
await Promise.race([last.exited, setTimeout(120_000, null, { ref: false })]);
last.child.kill('SIGKILL');
await last.exited;
await model.close();

const db = new Sqlite(at('.continuo/state/continuo.db'), { readonly: true });
const prompts = [...piPrompts, ...linesOf('prompts').map((line) => JSON.parse(line).start.split(' ')[0])];
const hooks = linesOf('hooks');
// Found by what the processes inherit from this script, not by the mark that the daemon goes by.
const orphans = execFileSync('ps', [process.platform === 'darwin' ? '-axEww' : 'axeww', '-o', 'pid=,command='], {
  encoding: 'utf8',
  maxBuffer: 2 ** 28,
})
  .split('\n')
  .filter((line) => line.includes(`HOME=${env.HOME}`));
const damage = {
  'repeated prompts': prompts.length - new Set(prompts).size,
  'lost issues': issues.filter((id) => !isDone(id) || !prompts.includes(id)).length,
  orphans: orphans.length,
  'tokens miscounted':
    db.prepare('SELECT total(input + output) FROM spending').pluck().get() - tokensServed - tokensAsked,
  'hooks repeated or missed': hooks.length - new Set(hooks).size + (4 * issues.length - new Set(hooks).size),
  'extra attempts': db.prepare('SELECT count(*) FROM attempts').pluck().get() - issues.length,
  'job folders left': readdirSync(at('.continuo/state/jobs')).filter((name) => !name.startsWith('.')).length,
  'errors logged': log.split('\n').filter((line) => line.includes('"level":"error"')).length,
};
db.close();

console.log(
  `${options.kills} kills (seed ${options.seed}), ${issues.length} issues, ${new Set(piPrompts).size} of them by the real Pi, ${tokensServed + tokensAsked} tokens`,
);
for (const [name, count] of Object.entries(damage)) console.log(`${count} ${name}`);
if (Object.values(damage).every((count) => count === 0)) rmSync(folder, { recursive: true });
else {
  write('daemon.log', log);
  for (const line of orphans) process.kill(Number.parseInt(line, 10), 'SIGKILL');
  console.log(`The project and the daemon's log are in ${folder}`);
  process.exitCode = 1;
}

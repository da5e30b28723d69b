import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { serveModel } from '../src/demo/model-server.ts';
import { environmentIn } from './stage.js';

const WORDS = ['The ', 'test ', 'for ', '"basket" ', 'fails, ', 'so ', 'I ', 'will ', 'fix ', 'it.\n'];
const wordsOf = (count) => Array.from({ length: count }, (_, index) => WORDS[index % WORDS.length]);
const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export const codexReply = (deltas) =>
  wordsOf(deltas).map((delta) =>
    JSON.stringify({
      method: 'item/agentMessage/delta',
      params: { threadId: 'thread', turnId: 'turn', itemId: `msg_${'0f'.repeat(25)}`, delta },
    }),
  );

/** The old Pi is installed on first use, where `npm run test:agents` keeps it. */
function piProgram(version) {
  if (version !== '0.73') return inProject('node_modules/.bin/pi');
  const folder = inProject('.cache/agents/pi');
  const program = join(folder, 'node_modules/.bin/pi');
  const flags = ['--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  if (!existsSync(program)) execFileSync('npm', ['install', ...flags, '@mariozechner/pi-coding-agent@0.73.1']);
  return program;
}

async function record(version) {
  const home = mkdtempSync(join(tmpdir(), 'continuo-bench-pi-'));
  const model = await serveModel(() => ({ text: wordsOf(2000).join(''), wordDelayMs: 1 }));
  writeFileSync(join(home, 'models.json'), JSON.stringify(model.piModels));
  const offline = { PI_CODING_AGENT_DIR: home, PI_OFFLINE: '1', PI_TELEMETRY: '0', PI_SKIP_VERSION_CHECK: '1' };
  const pi = spawn(piProgram(version), ['--mode', 'rpc', '--no-session'], {
    cwd: home,
    env: { ...environmentIn(home), ...offline },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(pi, 'exit');
  try {
    pi.stdin.write(`${JSON.stringify({ type: 'prompt', message: 'Say a lot.' })}\n`);
    const lines = [];
    for await (const line of createInterface(pi.stdout)) {
      const { type, message } = JSON.parse(line);
      if (message?.role === 'assistant' || type === 'message_update') lines.push(line);
      if (type === 'turn_end') return lines;
    }
    throw new Error(`Pi ${version} exited before its reply had ended.`);
  } finally {
    pi.kill('SIGKILL');
    await Promise.all([exited, model.close()]);
    rmSync(home, { recursive: true, force: true });
  }
}

const recordings = {};

/** What the real Pi of this version prints while a scripted model streams 2,000 words to it. */
export function piReply(version) {
  recordings[version] ??= record(version);
  return recordings[version];
}

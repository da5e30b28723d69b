#!/bin/sh
//usr/bin/env true; case $(node -v) in v22.19.* | v22.[2-9]?.* | v2[3-9].* | v[3-9]?.*) n=node ;; *) n=$(node "$0" --print-newer-node) || exit ;; esac; exec "$n" "$0" "$@"

// The line above is shell, and this is JavaScript that must run on any Node: an old one would crash inside SQLite.
// Only a shell can replace its own process there, which is what keeps the pid and the signals those of the daemon.

import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const [major, minor] = process.versions.node.split('.').map(Number);
const newerNode = fileURLToPath(new URL('../node_modules/node/bin/node', import.meta.url));

if (major > 22 || (major === 22 && minor >= 19)) {
  if (process.env.CONTINUO_LAUNCHED && process.channel) {
    // The launcher cannot pass on a SIGKILL, but its death shows here.
    process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
    process.channel.unref();
    delete process.env.CONTINUO_LAUNCHED;
  }
  import('../dist/src/cli/main.js');
} else if (!existsSync(newerNode)) {
  console.error(`Continuo needs Node 22.19 or newer, and this is ${process.versions.node}.`);
  process.exitCode = 1;
} else if (process.argv[2] === '--print-newer-node') {
  console.log(newerNode);
} else {
  const env = { ...process.env, CONTINUO_LAUNCHED: '1' };
  const child = spawn(newerNode, process.argv.slice(1), { stdio: ['inherit', 'inherit', 'inherit', 'ipc'], env });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
}

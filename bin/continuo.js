#!/usr/bin/env node
// This file must run on any Node, so that one that is too old gets a message, not a crash inside SQLite.

import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const [major, minor] = process.versions.node.split('.').map(Number);
const checkoutNode = fileURLToPath(new URL('../node_modules/node/bin/node', import.meta.url));

if (major > 22 || (major === 22 && minor >= 19)) {
  import('../dist/src/cli/main.js');
} else if (existsSync(checkoutNode)) {
  const child = spawn(checkoutNode, process.argv.slice(1), { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
} else {
  console.error(`Continuo needs Node 22.19 or newer, and this is ${process.versions.node}.`);
  process.exitCode = 1;
}

#!/bin/sh
//bin/sh -c :; v8_flags='--max-semi-space-size=4 --heap-growing-percent=30 --liftoff-only'; case $(node -v 2>&1) in v22.19.* | v22.[2-9]?.* | v2[4-9].* | v[3-9]?.*) n=node ;; *) n=$(node "$0" --print-node) || exit; export CONTINUO_NODE_NOTED=1 ;; esac; exec "$n" $v8_flags "$0" "$@"

// The line above is shell, because only a shell can replace its own process on every Node, and that keeps the pid and
// the signals those of the daemon. Its flags, which agents do not inherit, keep V8's heap small, and keep it from
// optimising the WebAssembly of Node's HTTP parser. docs/performance.md says what they save.
// The rest of this folder is JavaScript that must run on any Node, since an old one would crash inside SQLite.

import module from 'node:module';
import { cacheFolder } from './cache-folder.js';

/** By then a daemon has loaded what it uses. Node itself saves only on an exit, which a daemon may never reach. */
const SAVE_CACHE_AFTER_MS = 10000;

const [major, minor] = process.versions.node.split('.').map(Number);
const isSupported = major >= 24 || (major === 22 && minor >= 19);

function cacheCompiledCode() {
  if (!process.env.NODE_COMPILE_CACHE && !process.env.NODE_DISABLE_COMPILE_CACHE) {
    // Node's own default is in the temporary folder, where another user could plant code.
    const folder = cacheFolder();
    if (folder) module.enableCompileCache(`${folder}/compiled`);
  }
  setTimeout(module.flushCompileCache, SAVE_CACHE_AFTER_MS).unref();
}

/** The parent that `relaunch` leaves cannot pass on a SIGKILL, but its death shows here. */
function dieWithParent() {
  process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel.unref();
  delete process.env.CONTINUO_RELAUNCHED;
}

if (!isSupported) import('./newer-node.js').then(({ standIn }) => standIn(process.argv[2]));
else if (process.argv[2] === '--print-node') console.log(process.execPath);
else if (process.argv[2] !== '--install-node') {
  if (process.env.CONTINUO_RELAUNCHED && process.channel) dieWithParent();
  cacheCompiledCode();
  import('../dist/command/main.js');
}

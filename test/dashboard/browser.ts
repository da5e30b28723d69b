import { spawnSync } from 'node:child_process';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

/** Empty if there is none on PATH. */
export const CHROMIUM = spawnSync('sh', ['-c', NAMES.map((name) => `command -v ${name}`).join(' || ')], {
  encoding: 'utf8',
}).stdout.trim();

/** It can resolve no name, so nothing that a page asks for can leave this machine. */
export const launchBrowser = () =>
  chromium.launch({
    executablePath: CHROMIUM,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });

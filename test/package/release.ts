import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { cleanEnvironment, sh } from '../support/system.ts';

export const ROOT = join(import.meta.dirname, '../..');
export const OLD_NODE = '20.20.2';

const OF_THIS_CHECKOUT = /^(npm_(package_|lifecycle_|config_(local_|global_)?prefix$)|CONTINUO_)/;

/** The user's own, since npm needs their registry, with this Node first and nothing of the checkout's. */
export const npmEnvironment = (node) => ({
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_THIS_CHECKOUT.test(name))),
  PATH: [dirname(node), ...process.env.PATH.split(delimiter).filter((it) => !it.includes('node_modules'))].join(
    delimiter,
  ),
  npm_config_prefer_offline: 'true',
  npm_config_loglevel: 'error',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
});

export const npm = (cwd, node, ...args) =>
  execFileSync('npm', args, { cwd, env: npmEnvironment(node), encoding: 'utf8', stdio: 'pipe', timeout: 600_000 });

/** Makes what a user would install from: a repository of the working tree's files, and its tarball. */
export default function release({ provide }) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'continuo-release-')));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    const [repository, old, current] = ['repository', 'old', 'current'].map((name) => join(folder, name));
    const files = sh(ROOT, 'git ls-files -z --cached --others --exclude-standard').split('\0');
    for (const file of files.filter((it) => it && existsSync(join(ROOT, it))))
      cpSync(join(ROOT, file), join(repository, file));
    sh(repository, 'git init -q -b main && git add . && git commit -qm Release');

    mkdirSync(old);
    npm(old, process.execPath, 'install', '--prefix=.', `node@${OLD_NODE}`);
    const oldNode = join(old, 'node_modules/node/bin/node');
    // A copy, because the checkout's Node has the checkout's tools beside it.
    const newNode = join(current, 'node');
    cpSync(process.execPath, newNode);

    const [{ filename }] = JSON.parse(npm(repository, oldNode, 'pack', '--json', `--pack-destination=${folder}`));
    provide('release', { repository, tarball: join(folder, filename), oldNode, newNode });
  } catch (error) {
    remove();
    throw error;
  }
  return remove;
}

/** A user's environment with this Node, and these commands, first on the PATH. */
export function environmentOn(home, node, commands) {
  const { NODE_COMPILE_CACHE: _ofTheCheckout, ...env } = cleanEnvironment(home);
  const system = env.PATH.split(delimiter).slice(1);
  return { ...env, TMPDIR: home, PATH: [dirname(node), commands, ...system].join(delimiter) };
}

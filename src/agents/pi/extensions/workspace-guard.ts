import { existsSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
import type { ExtensionAPI } from '@earendil-works/pi-coding-agent';

// This stops an agent that wanders. It is no sandbox: a shell can name a path in ways that no check of its text will see.

const WRITERS = ['write', 'edit'];
const READERS = ['read', 'grep', 'find', 'ls'];
const SYSTEM = [
  '/usr',
  '/bin',
  '/sbin',
  '/lib',
  '/lib64',
  '/opt',
  '/nix',
  '/dev',
  '/proc',
  '/sys',
  '/System',
  '/Library',
];
const CHANGERS = ['rm', 'rmdir', 'mv', 'cp', 'tee', 'touch', 'mkdir', 'chmod', 'chown', 'install'];
const MAX_LINKS = 40;

const HEREDOC = /<<-?[ \t]*(['"]?)(\w+)\1([^\n]*)\n[\s\S]*?\n[ \t]*\2(?=\n|$)/g;
const TOKEN = /(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s"'\\;&|<>()])+|>+|[;&|()\n]/g;

const isInside = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);

/** Where a write to this path would land, though the path or a link's target may not exist yet. */
function landing(path: string, links = 0): string {
  if (existsSync(path)) return realpathSync(path);
  const here = join(landing(dirname(path), links), basename(path));
  const isLink = links < MAX_LINKS && existsSync(dirname(here)) && isDanglingLink(here);
  return isLink ? landing(resolve(dirname(here), readlinkSync(here)), links + 1) : here;
}

function isDanglingLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

const expandHome = (path: string): string => path.replace(/^(~|\$HOME|\$\{HOME\})(?=\/|$)/, () => homedir());

function mayRead(path: string): boolean {
  const agentDir = process.env.PI_CODING_AGENT_DIR;
  const skills = [...(agentDir ? [join(agentDir, 'skills')] : []), join(homedir(), '.agents', 'skills')];
  const programs = (process.env.PATH ?? '').split(delimiter).filter((folder) => folder.startsWith('/'));
  // Pi keeps the whole of a long command's output there, and tells the model to read it.
  const isSpilledOutput = dirname(path) === landing(tmpdir()) && /^pi-.*\.log$/.test(basename(path));
  return (
    isSpilledOutput ||
    programs.map((folder) => landing(folder)).includes(dirname(path)) ||
    [...SYSTEM, ...skills].some((folder) => isInside(path, landing(folder)))
  );
}

/** The first path in a shell command that leads out of the workspace. */
export function escapeInCommand(command: string, workspace: string): string | null {
  const outer: string[] = [];
  let cwd = workspace;
  let previous = '';
  let program = '';
  for (const [token] of command.replaceAll(HEREDOC, '$3').matchAll(TOKEN)) {
    const word = expandHome(token.replaceAll(/["']/g, '').replace(/^-{0,2}[\w-]+=/, ''));
    // `/api/users` and `/^#/d` are no paths: there is no such folder at the top.
    const top = word.split('/')[1] ?? '';
    const isPath = word.startsWith('/') ? top !== '' && existsSync(`/${top}`) : word.length < 1000;
    if (/^[;&|(\n]?$/.test(previous)) program = word;
    if (previous === 'cd' && /^[;&|)\n]$/.test(token)) return '~';
    const isWritten = previous.startsWith('>') || CHANGERS.includes(program);
    if (isPath || isWritten || previous === 'cd') {
      const path = landing(resolve(cwd, word));
      const isAllowed = isInside(path, workspace) || word.startsWith('/dev/') || (!isWritten && mayRead(path));
      if (!isAllowed) return word;
      if (previous === 'cd') cwd = path;
    }
    if (token === '(') outer.push(cwd);
    if (token === ')') cwd = outer.pop() ?? cwd;
    previous = token;
  }
  return null;
}

export function escapeInCall(tool: string, input: Record<string, unknown>, workspace: string): string | null {
  if (tool === 'bash') return escapeInCommand(String(input.command ?? ''), workspace);
  if (typeof input.path !== 'string' || ![...WRITERS, ...READERS].includes(tool)) return null;
  const path = landing(resolve(workspace, expandHome(input.path.replace(/^@/, '').replace(/^file:\/\//, ''))));
  return isInside(path, workspace) || (READERS.includes(tool) && mayRead(path)) ? null : input.path;
}

export default function workspaceGuard(pi: ExtensionAPI): void {
  pi.on('tool_call', ({ toolName, input }, { cwd }) => {
    const workspace = realpathSync(process.env.CONTINUO_WORKSPACE ?? cwd);
    const path = escapeInCall(toolName, input as Record<string, unknown>, workspace);
    if (path === null) return undefined;
    return {
      block: true,
      reason: `Blocked: ${path} is outside the workspace. Work only in ${workspace}, scratch files included.`,
    };
  });
}

import * as z from 'zod';
import type { Environment } from '../settings/environment.ts';
import type { Command } from './channel.ts';
import { runLocally } from './local.ts';
import { DESTINATION, type WorkerSettings } from './settings.ts';

type Kubernetes = NonNullable<WorkerSettings['kubernetes']>;

/** No SSH destination has a slash in it. */
const POD = 'pod/';
const LIST_TIMEOUT_MS = 20_000;

// These come before the user's own settings. ssh joins a master connection that they have open, but leaves none behind.
const SSH_OPTIONS = [
  'BatchMode=yes',
  'StrictHostKeyChecking=yes',
  'ConnectTimeout=15',
  'ControlMaster=no',
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
];

const Pods = z.object({
  items: z.array(
    z.object({
      metadata: z.object({ name: z.string().regex(/^[a-z\d][a-z\d.-]*$/), deletionTimestamp: z.string().nullish() }),
      status: z.object({ conditions: z.array(z.object({ type: z.string(), status: z.string() })).optional() }),
    }),
  ),
});

const flags = (values: Record<string, string | undefined>): string[] =>
  Object.entries(values).flatMap(([flag, value]) => (value ? `--${flag}=${value}` : []));

function ssh(destination: string, config: string | undefined): Command | null {
  const [isValid, user, name, address, port] = DESTINATION.exec(destination) ?? [];
  if (!isValid) return null;
  const given = Object.entries({ '-F': config, '-l': user, '-p': port }).flatMap(([flag, value]) =>
    value ? [flag, value] : [],
  );
  return ['ssh', '-T', ...SSH_OPTIONS.flatMap((option) => ['-o', option]), ...given, '--', name ?? address ?? '', 'sh'];
}

/** Null for a pod, once the settings no longer say which cluster it is in. */
export function commandFor(host: string, { ssh_config: config, kubernetes }: WorkerSettings): Command | null {
  if (!host.startsWith(POD)) return ssh(host, config);
  if (!kubernetes) return null;
  const { context, namespace, container } = kubernetes;
  return ['kubectl', 'exec', ...flags({ context, namespace, container }), '--stdin', host, '--', 'sh'];
}

async function readyPods({ context, namespace, selector }: Kubernetes, env: Environment): Promise<string[]> {
  const args = ['get', 'pods', ...flags({ context, namespace, selector, output: 'json' })];
  const { code, stdout, stderr } = await runLocally('kubectl', args, { env, timeoutMs: LIST_TIMEOUT_MS });
  if (code !== 0) throw new Error(`kubectl cannot list the pods: ${stderr.trim().slice(-500)}`);
  return Pods.parse(JSON.parse(stdout))
    .items.filter(({ metadata }) => !metadata.deletionTimestamp)
    .filter(({ status }) => status.conditions?.some((it) => it.type === 'Ready' && it.status === 'True'))
    .map(({ metadata }) => POD + metadata.name);
}

/** The hosts that the settings name, in their order, and then the ready pods. */
export async function listHosts({ ssh_hosts, kubernetes }: WorkerSettings, env: Environment): Promise<string[]> {
  return [...new Set([...ssh_hosts, ...(kubernetes ? await readyPods(kubernetes, env) : [])])];
}

import { messageOf } from '../../machines/domain/failure.ts';
import type { Environment, Host } from '../hosts/host.ts';
import { commandLine } from './pi/launcher.ts';
import { API_KEY_VARIABLE, type Profile } from './profile.ts';
import { outputOf } from './program.ts';

export interface Models {
  models: string[];
  /** Why no more could be found. */
  problem: string | null;
}

const FETCH_TIMEOUT_MS = 15_000;
const MAX_LIST_BYTES = 8 * 1024 * 1024;
const MAX_MODELS = 2000;

/** Takes JSON in the shapes that providers and programs use, and otherwise the first word of each line. */
function namesIn(printed: string): string[] {
  if (!/^[[{]/.test(printed)) return printed.match(/^[^\s#]\S*/gm) ?? [];
  const json = JSON.parse(printed);
  const list: unknown = Array.isArray(json) ? json : (json.data ?? json.models);
  if (!Array.isArray(list)) throw new Error('The answer holds no list of models.');
  return list
    .map((item) => item?.id ?? item?.slug ?? item?.model ?? item?.name ?? item)
    .filter((name) => typeof name === 'string');
}

async function fetchModels(endpoint: string, key: string | undefined): Promise<string[]> {
  const url = `${endpoint.replace(/\/+$/, '')}/models`;
  const headers: Record<string, string> = key ? { authorization: `Bearer ${key}` } : {};
  const response = await fetch(url, {
    headers,
    redirect: 'error',
    signal: AbortSignal.timeout(FETCH_TIMEOUT_MS),
  }).catch((error: Error) => Promise.reject(new Error(`${url} cannot be reached: ${messageOf(error.cause ?? error)}`)));
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of response.body ?? []) {
    bytes += chunk.length;
    if (bytes > MAX_LIST_BYTES) throw new Error(`${url} sent more than ${MAX_LIST_BYTES} bytes.`);
    chunks.push(chunk);
  }
  return namesIn(Buffer.concat(chunks).toString().trim());
}

async function discover(profile: Profile, env: Environment, host: Host): Promise<string[]> {
  const { command, fetches } = profile.models ?? {};
  if (!fetches) return [];
  if (command) return namesIn(await outputOf(command, env, host, 'models_command failed'));
  if (profile.protocol !== 'pi') return [];
  if (profile.endpoint) return fetchModels(profile.endpoint, env[API_KEY_VARIABLE]);
  const table = await outputOf(
    commandLine(profile, ['--no-extensions', '--list-models'], host),
    env,
    host,
    'Pi listed no models',
  );
  const [head, ...rows] = table.split('\n').map((row) => row.split(/\s+/));
  return head?.[0] === 'provider' ? rows.map(([provider, id]) => `${provider}/${id}`) : [];
}

/** The model that a profile is set to use, as its `model` key would be written. */
export function modelOf(profile: Profile): string | null {
  if (profile.protocol !== 'pi' || !profile.model) return (profile.model as string | undefined) ?? null;
  return profile.endpoint ? profile.model.model_id : `${profile.model.provider}/${profile.model.model_id}`;
}

/** Never rejects: what is written in the settings is listed whatever else fails. */
export async function modelsOf(profile: Profile, env: Environment, host: Host): Promise<Models> {
  const written = [modelOf(profile) ?? [], profile.models?.listed ?? []].flat();
  const listing = (found: string[]): string[] => [...new Set([...written, ...found])].slice(0, MAX_MODELS);
  try {
    return { models: listing(await discover(profile, env, host)), problem: null };
  } catch (error) {
    return { models: listing([]), problem: messageOf(error) };
  }
}

import { messageOf } from '../../machines/domain/failure.ts';

const FETCH_TIMEOUT_MS = 15_000;

const MAX_LIST_BYTES = 8 * 1024 * 1024;

/** Takes JSON in the shapes that providers and programs use, and otherwise the first word of each line. */
export function namesIn(printed: string): string[] {
  if (!/^[[{]/.test(printed)) return printed.match(/^[^\s#]\S*/gm) ?? [];
  const json = JSON.parse(printed);
  const list: unknown = Array.isArray(json) ? json : (json.data ?? json.models);
  if (!Array.isArray(list)) throw new Error('The answer holds no list of models.');
  return list
    .map((item) => item?.id ?? item?.slug ?? item?.model ?? item?.name ?? item)
    .filter((name) => typeof name === 'string');
}

/** From an OpenAI-compatible service. */
export async function fetchModels(endpoint: string, key: string | undefined): Promise<string[]> {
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

// What every codec does with JSON from an agent, which can print anything.

export function parseObject<T extends object>(line: string): T | null {
  if (!line.startsWith('{')) return null;
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}

/** The text of a message's content, which is a string or a list of blocks. */
export function textOf(content: unknown): string {
  if (!Array.isArray(content)) return typeof content === 'string' ? content : '';
  return content.map((block) => (block?.type === 'text' || block?.type === 'inputText' ? block.text : '')).join('');
}

export const amount = (value: unknown): number =>
  typeof value === 'number' && value > 0 && Number.isFinite(value) ? value : 0;

/** An id or a name, short enough to be kept in a snapshot. */
export const short = (value: unknown): string => String(value).slice(0, 200);

/** The text that stands between the quotes of a JSON string. */
export function unescaped(json: string): string {
  if (!json.includes('\\')) return json;
  try {
    return JSON.parse(`"${json}"`);
  } catch {
    return '';
  }
}

import { readFile, stat } from 'node:fs/promises';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

interface TextFile {
  /** As written, without a byte-order mark. */
  text: string;
  encoding: Encoding;
  hasBom: boolean;
}

function encodingOf(bytes: Uint8Array): Encoding {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}

function decodeText(bytes: Uint8Array): TextFile {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    const lenient = new TextDecoder(encoding).decode(bytes);
    const line = lenient.slice(0, lenient.indexOf('\uFFFD')).split('\n').length;
    throw new Error(`is not valid ${encoding.toUpperCase()} (line ${line}). Save it as UTF-8.`);
  }
  if (text.includes('\0')) throw new Error('is not UTF-8 or UTF-16 text. Save it as UTF-8.');
  return { text: text.replace(/^\uFEFF+/, ''), encoding, hasBom: text.startsWith('\uFEFF') };
}

export function encodeText({ text, encoding, hasBom }: TextFile): Buffer {
  const bytes = Buffer.from((hasBom ? '\uFEFF' : '') + text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/** Reads a file that a person saved. An error's message is a predicate, to follow the file's name. */
export async function readText(path: string, maxBytes: number): Promise<TextFile> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new Error('is not a file.');
  if (stats.size > maxBytes) throw new Error(`is ${stats.size} bytes long, and the limit is ${maxBytes}.`);
  return decodeText(await readFile(path));
}

export const withUnixLineEnds = (text: string): string => text.replaceAll(/\r\n?/g, '\n');

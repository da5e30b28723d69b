import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { unlessMissing } from '../hosts/local-files.ts';
import { FILES, type TranscriptEntry } from './protocol.ts';

/** Several times the longest entry. */
const PAGE_BYTES = 512 * 1024;

/** Writes at the committed length, so that decoding the same output again leaves the same file. */
export function writeTranscript(folder: string, position: number, entries: TranscriptEntry[]): number {
  if (entries.length === 0) return position;
  const bytes = Buffer.from(entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
  const fd = openSync(join(folder, FILES.transcript), constants.O_WRONLY | constants.O_CREAT, 0o600);
  try {
    for (let written = 0; written < bytes.length; )
      written += writeSync(fd, bytes, written, undefined, position + written);
    return position + bytes.length;
  } finally {
    closeSync(fd);
  }
}

/** The entries that start at this offset, and the offset of those that follow. */
export async function readTranscript(
  folder: string,
  offset: number,
): Promise<{ entries: TranscriptEntry[]; next: number }> {
  const file = await unlessMissing(open(join(folder, FILES.transcript)), null);
  if (!file) return { entries: [], next: offset };
  try {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(PAGE_BYTES), 0, PAGE_BYTES, offset);
    const whole = buffer.subarray(0, bytesRead).lastIndexOf('\n') + 1;
    return { entries: buffer.toString('utf8', 0, whole).split('\n').flatMap(parseEntry), next: offset + whole };
  } finally {
    await file.close();
  }
}

/** An offset from outside may fall inside a line. */
function parseEntry(line: string): TranscriptEntry[] {
  try {
    return line.startsWith('{"at":') ? [JSON.parse(line)] : [];
  } catch {
    return [];
  }
}

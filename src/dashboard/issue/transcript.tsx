import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ApiError, type Attempt, type TranscriptEntry } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { clock } from '../wording.tsx';

interface Props {
  identifier: string;
  attempt: Attempt;
}

interface Reading {
  entries: TranscriptEntry[];
  draft: string;
  note: string | null;
}

const PAGE = 200;
const NEAR_END_PX = 40;

/** A frame only says that there is more. Reading from an offset is what leaves no gap and no repeat. */
function useTranscript({ identifier, attempt: { id } }: Props): Reading {
  const [reading, setReading] = useState<Reading>({ entries: [], draft: '', note: 'Loading…' });
  useEffect(() => {
    let entries: TranscriptEntry[] = [];
    let offset = 0;
    let queue = Promise.resolve();
    let isOver = false;

    async function catchUp(): Promise<void> {
      const page = await client.transcript(id, offset);
      if (isOver) return;
      const hasMore = page.next > offset;
      [entries, offset] = [[...entries, ...page.entries], page.next];
      setReading({ entries, draft: page.draft, note: null });
      if (hasMore) await catchUp();
    }
    function read(upTo = Infinity): void {
      queue = queue
        .then(() => (upTo > offset ? catchUp() : undefined))
        .catch((error) =>
          error instanceof ApiError ? setReading({ entries, draft: '', note: error.message }) : undefined,
        );
    }

    const subscription = client.subscribe({
      issue: identifier,
      activity: true,
      onStatus: () => read(),
      onFrame(frame) {
        if (frame.type !== 'activity' || frame.attempt_id !== id) return;
        if (frame.next > offset) read(frame.next);
        else setReading({ entries, draft: frame.draft, note: null });
      },
    });
    return () => {
      isOver = true;
      subscription.close();
    };
  }, [identifier, id]);
  return reading;
}

/** A call's arguments are JSON, unless they were cut short. The first one that is text says the most. */
function readArguments(text: string): { gist: string; whole: string | null } {
  try {
    const parsed: object = JSON.parse(text);
    const values = Object.values(parsed);
    const gist = values.find((value) => typeof value === 'string') ?? text;
    const isAllSaid = values.length === 1 && gist.length < 50 && !gist.includes('\n');
    return { gist, whole: isAllSaid ? null : values.length === 1 ? gist : JSON.stringify(parsed, null, 2) };
  } catch {
    return { gist: text, whole: text };
  }
}

function ToolCall({
  call,
  result,
  isLive,
}: {
  call: TranscriptEntry;
  result?: TranscriptEntry | undefined;
  isLive: boolean;
}): VNode {
  const { gist, whole } = readArguments(call.text ?? '');
  const unanswered = isLive ? 'running' : 'cut short';
  const outcome = result ? (result.failed ? 'failed' : 'done') : unanswered;
  return (
    <details class="tool">
      <summary>
        <b>{call.tool}</b>
        <code>{gist}</code>
        <span class={`outcome ${outcome}`}>{outcome}</span>
      </summary>
      {whole && <pre>{whole}</pre>}
      {result && <pre>{result.text || 'No output.'}</pre>}
    </details>
  );
}

/** Each entry that is shown, with its result if it is a tool call. Agents may use an id again once it is answered. */
function paired(entries: TranscriptEntry[]): { key: number; entry: TranscriptEntry; result?: TranscriptEntry }[] {
  const rows: ReturnType<typeof paired> = [];
  const open = new Map<string | undefined, (typeof rows)[number]>();
  for (const [key, entry] of entries.entries()) {
    const call = entry.kind === 'tool_result' ? open.get(entry.id) : undefined;
    if (call) call.result = entry;
    // A report repeats the last text.
    else if (entry.kind !== 'report') {
      const row = { key, entry };
      rows.push(row);
      if (entry.kind === 'tool_call') open.set(entry.id, row);
    }
  }
  return rows;
}

export function Transcript(props: Props): VNode {
  const { entries, draft, note } = useTranscript(props);
  const [shown, setShown] = useState(PAGE);
  const scroller = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  const isLive = props.attempt.ended_at === null;
  const rows = paired(entries);

  // It follows new text only while the reader is at the end.
  useLayoutEffect(() => {
    if (isAtEnd.current) scroller.current?.scrollTo(0, scroller.current.scrollHeight);
  }, [entries, draft]);
  function onScroll({ currentTarget: view }: { currentTarget: HTMLDivElement }): void {
    isAtEnd.current = view.scrollHeight - view.scrollTop - view.clientHeight < NEAR_END_PX;
  }

  if (rows.length === 0 && !draft)
    return <p class="empty">{note ?? (isLive ? 'The agent is starting…' : 'The agent said nothing.')}</p>;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must be able to reach it.
    <div class="transcript" role="log" aria-label="Transcript" tabIndex={0} ref={scroller} onScroll={onScroll}>
      {rows.length > shown && (
        <button type="button" onClick={() => setShown(shown + PAGE)}>
          Show earlier
        </button>
      )}
      {rows.slice(-shown).map(({ key, entry, result }) => (
        <div key={key} class={`entry ${entry.kind}`}>
          <time dateTime={entry.at}>{clock(entry.at)}</time>
          {entry.kind === 'tool_call' ? (
            <ToolCall call={entry} result={result} isLive={isLive} />
          ) : (
            <p class="prose">{entry.text}</p>
          )}
        </div>
      ))}
      {draft && isLive && (
        <div class="entry draft" aria-hidden="true">
          <time />
          <p class="prose">{draft}</p>
        </div>
      )}
    </div>
  );
}

import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { ApiError, type Issue } from '../../client/index.ts';
import { Capped } from '../capped.tsx';
import { client } from '../daemon.ts';
import { useLive } from '../live.ts';

interface ChangedFile {
  name: string;
  lines: string[];
}

const KINDS: Record<string, string> = { '+': 'added', '-': 'removed', '@': 'hunk' };
/** A longer file starts folded, and its lines are not drawn until it is opened. */
const MAX_OPEN_LINES = 300;

function filesIn(diff: string): ChangedFile[] {
  return diff
    .split(/^diff --git /m)
    .slice(1)
    .map((part) => {
      const [heading = '', ...lines] = part.replace(/\n$/, '').split('\n');
      const firstHunk = lines.findIndex((line) => line.startsWith('@@'));
      return { name: / "?b\/(.*?)"?$/.exec(heading)?.[1] ?? heading, lines: lines.slice(Math.max(firstHunk, 0)) };
    });
}

function File({ name, lines }: ChangedFile): VNode {
  const [isOpen, setOpen] = useState(lines.length <= MAX_OPEN_LINES);
  const count = (sign: string): number => lines.filter((line) => line.startsWith(sign)).length;
  return (
    <li>
      <details class="tool" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          <code>{name}</code>
          <span class="outcome added">+{count('+')}</span>
          <span class="outcome failed">−{count('-')}</span>
        </summary>
        {isOpen && (
          <pre class="diff">
            {lines.map((line, index) => (
              <span key={index} class={KINDS[line.charAt(0)]}>
                {line}
              </span>
            ))}
          </pre>
        )}
      </details>
    </li>
  );
}

export function Changes({ issue: { issue_identifier: identifier, status } }: { issue: Issue }): VNode {
  // Each answer runs git, so it is asked for again only while an agent may be writing.
  const { value, error } = useLive(`${identifier} ${status}`, () => client.diff(identifier), {
    ...(status === 'running' && { everyMs: () => 3000 }),
  });
  const diff = value?.diff;
  const files = useMemo(() => filesIn(diff ?? ''), [diff]);
  if (!value) return <p class="empty">{error instanceof ApiError ? error.message : 'Loading…'}</p>;
  if (files.length === 0)
    return <p class="empty">{diff === null ? 'It has no git workspace.' : 'Its workspace has no changes.'}</p>;
  return (
    <ul class="changes">
      <Capped items={files} first={20}>
        {(file) => <File key={file.name} {...file} />}
      </Capped>
      {value.truncated && <li class="quiet">The diff is too long to show whole. The rest is in the workspace.</li>}
    </ul>
  );
}

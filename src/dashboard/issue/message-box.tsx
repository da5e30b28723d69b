import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Issue } from '../../client/index.ts';
import { client } from '../daemon.ts';
import { useSteer } from '../steering.tsx';

export function MessageBox({ issue: { issue_identifier: identifier, status, messages } }: { issue: Issue }): VNode {
  const steer = useSteer();
  const [text, setText] = useState('');
  const [isSending, setSending] = useState(false);
  const isOff = isSending || text.trim() === '';

  async function send(event: Event): Promise<void> {
    event.preventDefault();
    if (isOff) return;
    setSending(true);
    if (await steer(() => client.say(identifier, text))) setText('');
    setSending(false);
  }

  return (
    <form class="message-box" onSubmit={send}>
      {messages.length > 0 && (
        <ul aria-label="Your messages" class="small">
          {messages.map((message, index) => (
            <li key={index}>
              <span class="quiet">{status === 'running' ? 'Sent:' : 'Kept for its next turn:'}</span> {message}
            </li>
          ))}
        </ul>
      )}
      <textarea
        aria-label="Message to the agent"
        placeholder={status === 'running' ? 'Tell the agent something' : 'Leave a message for its next turn'}
        rows={1}
        value={text}
        readOnly={isSending}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && send(event)}
      />
      <button type="submit" class="primary" aria-disabled={isOff}>
        Send
      </button>
    </form>
  );
}

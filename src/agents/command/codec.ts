import { stripVTControlCharacters } from 'node:util';
import { failureOfStatus, lineFor, patternOf, signalIn } from '../driver.ts';
import type { Codec, Sink } from '../protocol.ts';
import type { CommandProfile } from './description.ts';

interface State {
  /** What the command has printed since the transcript's last entry. */
  text: string;
}

const ENTRY_CHARS = 8000;
const LAST_WORDS_CHARS = 500;

function flush(state: State, sink: Sink): void {
  if (state.text.trim()) sink.record({ kind: 'text', text: state.text.trim() });
  state.text = '';
}

function take(line: string, state: State, sink: Sink): void {
  // A progress bar redraws its line after a carriage return.
  const shown = stripVTControlCharacters(line.slice(line.lastIndexOf('\r') + 1).slice(0, 2 * ENTRY_CHARS));
  const text = `${sink.clean(shown.trimEnd(), ENTRY_CHARS)}\n`;
  if (state.text.length + text.length > ENTRY_CHARS) flush(state, sink);
  state.text += text;
  sink.draft(text);
}

/** A terminal echoes the prompt, so a line of it that would pass for the sentinel is put in quotes. */
function withoutSentinel(prompt: string, sentinel: string): string {
  const pattern = new RegExp(patternOf(sentinel));
  return prompt.replaceAll(/^.+$/gm, (line) => (pattern.test(line) ? `"${sentinel}" (without the quotes)` : line));
}

export const codec: Codec<CommandProfile, State> = {
  initial: () => ({ text: '' }),

  encode(command, _, { profile: { sentinel } }) {
    const isAtRisk = command.type === 'prompt' && sentinel;
    return lineFor(isAtRisk ? { ...command, text: withoutSentinel(command.text, sentinel) } : command, null);
  },

  decode(line, state, assignment, sink) {
    const signal = signalIn(line, assignment, sink);
    if (!signal) {
      sink.count('events', 'output');
      take(line, state, sink);
      return true;
    }
    if (signal.before) take(signal.before, state, sink);
    // Many a command prints nothing until it is done, so it is allowed a tool's silence.
    if (signal.verb === 'prompt') sink.toolsRunning = 1;
    if (signal.status !== undefined) {
      const lastWords = state.text.trim().split('\n').slice(-3).join('\n').slice(-LAST_WORDS_CHARS);
      const failure = failureOfStatus(signal.status, lastWords);
      sink.emit({ type: 'turn.ended', result: failure ? { status: 'failed', failure } : { status: 'completed' } });
    }
    if (signal.verb !== 'alive') flush(state, sink);
    return true;
  },
};

import { readFileSync } from 'node:fs';
import type { ExtensionAPI } from '@earendil-works/pi-coding-agent';

/** Offers the daemon's tools. A call travels as a dialog, so it needs no socket or key, and waits through a restart. */
export default function tools(pi: ExtensionAPI): void {
  for (const { name, description, parameters } of JSON.parse(readFileSync(process.env.CONTINUO_TOOLS ?? '', 'utf8'))) {
    pi.registerTool({
      name,
      label: name,
      description,
      parameters,
      async execute(_id, args, signal, _onUpdate, { ui }) {
        const answer = await ui.input('continuo:tool', JSON.stringify({ name, args }), { signal });
        if (answer === undefined) throw new Error('The call was cancelled.');
        const { ok, text } = JSON.parse(answer);
        if (!ok) throw new Error(text);
        return { content: [{ type: 'text', text }], details: {} };
      },
    });
  }
}

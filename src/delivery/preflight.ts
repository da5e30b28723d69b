import type { Host } from '../hosts/host.ts';
import type { Log } from '../runtime/log.ts';
import { redact } from '../text/redact.ts';
import type { Workflow } from '../workflow/load.ts';

const RETRY_MS = 60_000;

/** The online checks of `continuo check`. They run once for each version of the settings, and again each minute while they fail. */
export class Preflight {
  readonly #host: Host;
  readonly #log: Log;
  readonly #runs = new WeakMap<Workflow, { failure: Promise<string | null>; at: number }>();

  constructor(host: Host, log: Log) {
    this.#host = host;
    this.#log = log;
  }

  /** Why it fails, or null if it passes or is not required. */
  async failure(workflow: Workflow): Promise<string | null> {
    if (!workflow.hasFlow || !workflow.settings.rollout.preflight_required) return null;
    const last = this.#runs.get(workflow);
    if (last && performance.now() - last.at < RETRY_MS) return last.failure;
    if (last && (await last.failure) === null) return null;
    const failure = this.#run(workflow);
    this.#runs.set(workflow, { failure, at: performance.now() });
    return failure;
  }

  async #run(workflow: Workflow): Promise<string | null> {
    const { checkUp } = await import('../workflow/checkup.ts');
    const findings = await checkUp(workflow, this.#host, false);
    // A remote host that is down holds up its own issues, and must not hold up those of the others.
    const errors = findings.filter(({ status, subject }) => status === 'error' && !/^hosts?\b/.test(subject));
    const failure = redact(errors.map(({ message }) => message).join(' '), workflow.secrets).slice(0, 2000);
    if (failure) this.#log.error(`the preflight fails, so nothing is pushed or merged: ${failure}`);
    else this.#log.info('the preflight passes');
    return failure || null;
  }
}

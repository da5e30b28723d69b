const BEAT_MS = 1000;
/** A beat this late means that the daemon itself was stopped, or starved. */
const HICCUP_MS = 2000;
const JUMP_MS = 5000;

interface Listeners {
  beat(): void;
  clockJumped(byMs: number): void;
}

/** Beats once a second, and so knows whether the daemon has been awake and whether the clock is true. */
export class Pulse {
  readonly #timer: NodeJS.Timeout;
  #lastBeat = performance.now();
  #awakeSince = performance.now();
  #skew = Date.now() - performance.now();

  constructor(listeners: Listeners) {
    listeners.beat();
    this.#timer = setInterval(() => this.#beat(listeners), BEAT_MS).unref();
  }

  /** For how long the daemon has been running without a break. */
  get awakeMs(): number {
    const now = performance.now();
    return now - this.#lastBeat > HICCUP_MS ? 0 : now - this.#awakeSince;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #beat({ beat, clockJumped }: Listeners): void {
    const now = performance.now();
    if (now - this.#lastBeat > HICCUP_MS) this.#awakeSince = now;
    this.#lastBeat = now;
    const jump = Date.now() - now - this.#skew;
    this.#skew += jump;
    if (Math.abs(jump) > JUMP_MS) clockJumped(jump);
    beat();
  }
}

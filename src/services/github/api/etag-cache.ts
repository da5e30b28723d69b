const MAX_BYTES = 64 * 1024 * 1024;

export interface Kept {
  etag: string;
  headers: Headers;
  body: Buffer<ArrayBuffer>;
}

/** The last answer to each GET. GitHub does not charge for confirming that one still holds. */
export class EtagCache {
  /** The least recently used comes first. */
  readonly #answers = new Map<string, Kept>();
  #bytes = 0;

  get(key: string): Kept | undefined {
    return this.#answers.get(key);
  }

  set(key: string, answer: Kept): void {
    this.#drop(key);
    this.#answers.set(key, answer);
    this.#bytes += answer.body.length;
    for (const oldest of this.#answers.keys()) {
      if (this.#bytes <= MAX_BYTES) break;
      this.#drop(oldest);
    }
  }

  #drop(key: string): void {
    this.#bytes -= this.#answers.get(key)?.body.length ?? 0;
    this.#answers.delete(key);
  }
}

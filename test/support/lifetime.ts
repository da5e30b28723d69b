import { afterAll, onTestFinished } from 'vitest';

let sharedCleanUps = null;

/** Runs when the test ends, or, for what is `shared`, when the file does. The last one added runs first. */
export const cleanUp = (act) => (sharedCleanUps ? sharedCleanUps.push(act) : onTestFinished(act));

/** Makes a project or a daemon once, on first use, for the tests of a file that only read from it. */
export function shared(make) {
  const cleanUps = [];
  let made = null;
  afterAll(async () => {
    for (const act of cleanUps.toReversed()) await act();
  });
  async function makeOnce() {
    sharedCleanUps = cleanUps;
    try {
      return await make();
    } finally {
      sharedCleanUps = null;
    }
  }
  return () => (made ??= makeOnce());
}

import { test } from 'vitest';
import { killAlong, STORIES } from './stories.ts';

// `paths.test.ts` tries every seventh point.
test.each(Object.keys(STORIES))('%s ends the same wherever else the daemon is killed', (name) =>
  killAlong(name, (point) => point % 7 !== 0),
);

import { defineConfig } from 'vitest/config';
import { common } from '../../vitest.config.js';

// These install from the registry and take minutes, so `npm test` leaves them out.
export default defineConfig({
  test: {
    ...common,
    include: ['test/package/*.check.ts'],
    globalSetup: 'test/package/release.ts',
    testTimeout: 900_000,
    maxWorkers: 1,
  },
});

import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Generous, because no test depends on speed: these only end one that has hung.
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
    maxWorkers: 3,
    // A request for an issue that is not active is noted as its actor starts, and then sent to it all the same.
    onConsoleLog: (text) => !text.includes('was sent to stopped actor'),
  },
});

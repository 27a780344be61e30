import { defineConfig } from 'vitest/config';

// The table is made with the tests' own harness, which checks every run's output as well.
export default defineConfig({
  test: {
    include: ['bench/sectors/table.ts'],
    globalSetup: ['test/build-first.ts'],
    testTimeout: 3_600_000,
    disableConsoleIntercept: true,
  },
});

import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/build-first.ts'],
    setupFiles: ['test/support/audit-every-file.ts'],
    // Most tests compile C and build kernels, and share few cores while they do.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxConcurrency: 3,
    maxWorkers: '100%',
  },
});

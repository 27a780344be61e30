import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/build-first.ts'],
    setupFiles: ['test/support/audit-every-file.ts'],
    // These only catch hangs. Most tests compile C and build kernels, and may share few slow cores.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxConcurrency: 3,
    maxWorkers: '100%',
  },
});

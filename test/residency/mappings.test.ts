// Shared mappings are found on kernels older than Linux 6.11 too, which refuse the fast query.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sharedLibrary } from '../support/folders.js';
import { buildFile, scratch } from '../support/index.js';

const NO_IOCTL = `#include <errno.h>
int ioctl(int file, unsigned long request, ...) { return errno = ENOTTY, -1; }`;

test('shared pages come home, and private ones stay', async () => {
  const env = { LD_PRELOAD: sharedLibrary('cc', join(scratch({ 'old.c': NO_IOCTL }), 'old.c')) };
  const program = await buildFile('same-answer/second-mapping.c');
  await program.check({ offload: 'always', env });
  const options = { offload: 'always', discrete: true } as const;
  const [queried, parsed] = [
    await program.check(options),
    await program.check({ ...options, env }),
  ];
  expect(parsed.launches).toBeGreaterThan(0);
  expect(parsed.moved).toBe(queried.moved);
});

// A program goes on, with the same answer, when neither it nor the driver can write files.
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { sharedLibrary } from '../support/folders.js';
import { buildFile, execute, run, scratch, type Program } from '../support/index.js';

const FULL_DISK = `#include <sys/statvfs.h>
int statvfs(const char *path, struct statvfs *disk) {
  *disk = (struct statvfs){.f_frsize = 4096, .f_blocks = 1000, .f_bavail = 10};
  return 0;
}`;

let program: Program, stdout: string;
beforeAll(async () => {
  program = await buildFile('core/saxpy.c');
  ({ stdout } = await execute(program.original, []));
});

test.each([0, 1, 200])('files may have %d blocks', async (blocks) => {
  const folder = scratch();
  const env = {
    OMP2CL_OFFLOAD: 'always',
    OMP2CL_LOG: 'summary',
    OMP2CL_RECORD: join(folder, 'record'),
    OMP2CL_TRACE: join(folder, 'trace'),
    XDG_CACHE_HOME: folder,
    POCL_CACHE_DIR: folder,
  };
  const script = `ulimit -f ${blocks} && exec "$0"`;
  const result = await execute('sh', ['-c', script, program.translated], { env });
  expect(result).toMatchObject({ status: 0, stdout, stderr: expect.stringContaining('ulimit -f') });
});

test("the driver's cache is full", async () => {
  const LD_PRELOAD = sharedLibrary('cc', join(scratch({ 'full.c': FULL_DISK }), 'full.c'));
  const env = { LD_PRELOAD, OMP2CL_LOG: 'summary' };
  const { stderr, builds } = await program.check({ offload: 'always', env });
  expect([builds, stderr]).toEqual([0, expect.stringContaining("the driver's cache is full")]);
});

test('its own cache cannot be made', async () => {
  expect(await run(program.translated, { cache: '/dev/null/cache' })).toMatchObject({
    status: 0,
    stdout,
    stderr: '',
  });
});

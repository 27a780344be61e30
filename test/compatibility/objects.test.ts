// Objects and libraries from the first release, linked with today's.
import { existsSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { readRecord } from '../../src/toolchain/record.js';
import { versioned } from '../../src/toolchain/runtime-source.js';
import { lastingCache } from '../support/folders.js';
import { execute, projectRoot, run, scratch } from '../support/index.js';
import { workspace } from '../toolchain/workspace.js';

const RELEASE = '2472c80';

/** Each side launches, calls the other while its data is resident, and reads the other's results. */
const SWEEP = `#pragma omp parallel for
    for (int i = 0; i < 1000; i++) a[i] = 2 * a[i] + i;`;
const SOURCES = {
  'old.c': `void new_peek(double *a);
void old_steps(double *a) {
  for (int step = 0; step < 2; step++) {
${SWEEP}
    new_peek(a);
  }
}`,
  'new.c': `#include <stdio.h>
void old_steps(double *a);
void new_peek(double *a) {
  printf("%g ", a[999]++);
${SWEEP}
}
int main(void) {
  static double a[1000];
  for (int step = 0; step < 2; step++) {
${SWEEP}
    old_steps(a);
  }
  printf("%g\\n", a[999]);
}`,
};

/** The launcher of the release, built from history; undefined in a shallow clone or a tarball. */
async function buildRelease() {
  const folder = join(lastingCache, `release-${RELEASE}`);
  if (!existsSync(folder)) {
    const [archive, draft] = [join(scratch(), 'release.tar'), `${folder}.${process.pid}`];
    const { status } = await execute('git', ['archive', '-o', archive, RELEASE], {
      cwd: projectRoot,
    });
    if (status !== 0) return undefined;
    mkdirSync(draft);
    expect(await execute('tar', ['xf', archive, '-C', draft])).toMatchObject({ status: 0 });
    renameSync(draft, folder);
  }
  const modules = join(folder, 'node_modules');
  if (!existsSync(modules)) {
    rmSync(modules, { force: true });
    symlinkSync(join(projectRoot, 'node_modules'), modules);
  }
  const built = await execute(process.execPath, [join(folder, 'scripts/build.js')]);
  expect(built).toMatchObject({ status: 0 });
  return join(folder, 'bin/omp2cl.js');
}

const release = await buildRelease();
const { quietly, attempt, path, write, read } = workspace(SOURCES);
const words = (command: string) => command.split(' ');
const oldCc = (args: string) => quietly([process.execPath, release ?? '', 'cc', ...words(args)]);
let expected: string;

/** Without the release, today's object under the release's names stands in for one of its own. */
async function compileAsReleased() {
  if (release) return oldCc('-fopenmp -fPIC -c old.c');
  await quietly('omp2cl cc -fopenmp -fPIC -c old.c');
  const names = (await quietly('nm -g -j old.o')).split('\n');
  const renamed = names.filter((name) => name.endsWith(versioned('')));
  write('names', renamed.map((name) => `${name} ${name.replace(/_v\d+$/, '')}\n`).join(''));
  return quietly('objcopy --redefine-syms=names old.o');
}

/** Checks the output on a discrete device, and gives the files whose loops ran there. */
async function offloadedFiles(program: string) {
  const record = join(scratch(), 'record');
  const env = { OMP2CL_RECORD: record, ASAN_OPTIONS: 'detect_leaks=0' };
  const result = await run(path(program), { discrete: true, env });
  expect(result).toMatchObject({ status: 0, stdout: expected, stderr: '' });
  const loops = readRecord(record)?.loops.filter(({ deviceRuns }) => deviceRuns > 0) ?? [];
  return [...new Set(loops.map(({ file }) => file))].sort();
}

beforeAll(async () => {
  await quietly('cc -fopenmp old.c new.c -o original');
  expected = await quietly([path('original')]);
  await Promise.all([compileAsReleased(), quietly('omp2cl cc -fopenmp -fPIC -c new.c')]);
  await quietly('objcopy -R .omp2cl old.o stripped.o');
  await quietly('ar rc libold.a stripped.o');
  await quietly('cc -fopenmp -shared old.o -o libshared.so');
});

describe.concurrent('an object with its own runtime', () => {
  test.each(
    [
      'cc old.o new.o',
      'cc new.o old.o',
      'cc -fuse-ld=gold new.o libold.a',
      'cc new.o -L. -lshared -Wl,-rpath,$ORIGIN',
      'omp2cl cc old.o new.o',
      'omp2cl cc stripped.o new.o',
      'omp2cl cc new.o -L. -lold',
      'omp2cl cc new.o -L. -lshared -Wl,-rpath,$ORIGIN',
    ].map((command, at) => [command, `mixed-${at}`]),
  )('works in %s', async (command, program) => {
    await quietly(`${command} -fopenmp -o ${program}`);
    expect(await offloadedFiles(program)).toEqual(['new.c', 'old.c']);
  });
});

describe('an object with no runtime', () => {
  test('links with a stand-in, and runs on OpenMP', async () => {
    write(
      'by-hand.c',
      `struct { int watched; void *watch; int apart; } call = {1, 0, 1};
      int omp2cl_begin(void *call, const void *loop, void *values);
      extern int omp2cl_resident;
      ${SOURCES['old.c'].replace('{', '{ if (omp2cl_begin(&call, 0, 0) || call.watched || call.apart || omp2cl_resident) return;')}`,
    );
    await quietly('cc -fopenmp -c by-hand.c');
    expect(await attempt('omp2cl cc -fopenmp by-hand.o new.o -o by-hand')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('loops of by-hand.o stay on OpenMP'),
    });
    expect(await offloadedFiles('by-hand')).toEqual(['new.c']);
  });

  test.runIf(release).each(['-flto', '-fsanitize=undefined'])(
    'from %s is translated again while its source stands',
    async (flag) => {
      write('bare.c', read('old.c'));
      await oldCc(`-fopenmp ${flag} -c bare.c`);
      // The runtime that is linked need not be sanitized, and compiling one takes long.
      const link = `omp2cl cc -fopenmp -flto new.o bare.o -lubsan -o bare`;
      await quietly(link);
      expect(await offloadedFiles('bare')).toEqual(['bare.c', 'new.c']);

      rmSync(path('bare.c'));
      expect((await attempt(link)).stderr).toContain('loops of bare.o stay on OpenMP');
      expect(await offloadedFiles('bare')).toEqual(['new.c']);
    },
  );
});

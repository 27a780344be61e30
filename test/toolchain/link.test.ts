import { expect, test } from 'vitest';
import { run } from '../support/index.js';
import { MAIN, SCALE, workspace } from './workspace.js';

/** `scale` again, in three files. */
const CHAIN = {
  'main.c': MAIN,
  'scale.c': `#include "step.h"\n${SCALE.replace('2 * a[i] + i', 'step(a[i], i)')}`,
  'step.h': 'double step(double x, int i);\n',
  'step.c': 'double twice(double x);\ndouble step(double x, int i) { return twice(x) + i; }\n',
  'a-name-too-long-for-an-archive-header.c': 'double twice(double x) { return 2 * x; }\n',
};
const SOURCES = Object.keys(CHAIN)
  .filter((name) => name.endsWith('.c'))
  .join(' ');
const MEMBERS = SOURCES.replace('main.c ', '').replaceAll('.c', '.o');

test('loops call functions of other files, in objects and in archives', async () => {
  const { attempt, quietly, offloaded, read, write, path } = workspace(CHAIN);
  await quietly(`omp2cl cc --strict -fopenmp -c ${SOURCES}`);
  await quietly(`ar rcs libplain.a ${MEMBERS}`);
  await quietly(`ar rcsT libthin.a ${MEMBERS}`);
  const before = read('libplain.a');
  for (const inputs of [
    MEMBERS,
    '-L. -lplain',
    '-Wl,--whole-archive,libthin.a,--no-whole-archive',
  ]) {
    await quietly(`omp2cl cc -fopenmp main.o ${inputs}`);
    expect(await offloaded('a.out')).toBe('1001\n');
  }
  expect(read('libplain.a') === before).toBe(true);
  expect(read('a.out')).not.toContain('"sourceBytes"');

  // The linker takes this definition, which omp2cl has never seen, and not the archive's.
  write('other.c', 'double twice(double x) { return 5 * x; }\n');
  await quietly('cc -c other.c');
  expect((await attempt('omp2cl cc -fopenmp main.o other.o libplain.a')).stderr).toContain(
    '--strict',
  );
  await quietly('omp2cl cc -fopenmp -c scale.c');
  await quietly('omp2cl cc -fopenmp main.o scale.o other.o libplain.a');
  expect(await run(path('a.out'))).toMatchObject({ stdout: '1004\n', launches: 0 });

  write('step.h', 'double step(double x, int i);\n#define double float\n');
  const stale = await attempt(`omp2cl cc -fopenmp main.o ${MEMBERS}`);
  expect(stale).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/warning: .*scale\.c.* changed/),
  });
  expect((await run(path('a.out'))).stdout).toBe('1001\n');
});

test('a program, its shared library and its plug-in have one runtime', async () => {
  const { quietly, offloaded, read, path } = workspace({
    'scale.c': SCALE,
    'main.c': `#include <dlfcn.h>
#include <stdio.h>
${SCALE}
void linked(int n, double *a);
int main(int argc, char **argv) {
  static double a[1000];
  void (*opened)(int, double *) = dlsym(dlopen(argv[1], RTLD_NOW | RTLD_LOCAL), "opened");
  scale(1000, a), linked(1000, a), opened(1000, a);
  printf("%g\\n", a[999]);
}`,
  });
  await quietly('omp2cl cc -fopenmp -fPIC -shared -Dscale=linked scale.c -o liblinked.so');
  await quietly('omp2cl cc -fopenmp -fPIC -shared -Dscale=opened scale.c -o opened.so');
  await quietly('omp2cl cc -fopenmp main.c -L. -llinked -Wl,-rpath,$ORIGIN -ldl');
  const options = { args: [path('opened.so')], env: { OMP2CL_RECORD: path('record') } };
  expect(await offloaded('a.out', options)).toBe('6993\n');
  // Each runtime would write a line of its own.
  expect(JSON.parse(read('record')).loops).toHaveLength(3);
});

test.each([
  'c++',
  'cc -fuse-ld=gold -Wl,--gc-sections',
  'omp2cl cc -fuse-ld=gold',
  'omp2cl cc -fuse-ld=lld',
])('%s links translated objects, and keeps one runtime', async (linker) => {
  const { quietly, offloaded, read } = workspace({
    'scale.c': SCALE,
    'main.c': MAIN + SCALE.replace('scale', 'other'),
  });
  await quietly('omp2cl cc -fopenmp -c scale.c main.c');
  await quietly(`${linker} -fopenmp main.o scale.o`);
  expect(await offloaded('a.out')).toBe('1001\n');
  expect(read('a.out').split('OMP2CL_RECORD')).toHaveLength(
    read('scale.o').split('OMP2CL_RECORD').length,
  );
});

test('link-time optimisation keeps the kernels', async () => {
  const { quietly, offloaded } = workspace({ 'scale.c': SCALE, 'main.c': MAIN });
  await quietly('omp2cl cc -O1 -flto -fopenmp scale.c main.c');
  expect(await offloaded('a.out')).toBe('1001\n');
});

test('with link-time optimisation, loops still call functions of other files', async () => {
  const { quietly, offloaded } = workspace(CHAIN);
  await quietly(`omp2cl cc --strict -O1 -flto -fopenmp ${SOURCES}`);
  expect(await offloaded('a.out')).toBe('1001\n');
});

test('a static program says that it has no device, and runs on OpenMP', async () => {
  const { attempt, path } = workspace({ 'main.c': MAIN + SCALE });
  const { status, stderr } = await attempt('omp2cl cc -static -fopenmp main.c');
  expect([status, stderr]).toEqual([0, expect.stringContaining('cannot load OpenCL')]);
  expect(await run(path('a.out'), { offload: 'always' })).toMatchObject({
    status: 0,
    stdout: '1001\n',
  });
});

test('each MPI rank takes the device of its local rank', async () => {
  const { quietly, attempt, read, path } = workspace({
    'ranks.c': `#include <mpi.h>
#include <stdio.h>
${SCALE}
int main(int argc, char **argv) {
  static double a[1000];
  int rank;
  double sum;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  a[999] = rank;
  scale(1000, a);
  MPI_Reduce(&a[999], &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
  if (rank == 0) printf("%g\\n", sum);
  return MPI_Finalize();
}`,
  });
  await quietly('omp2cl cc -fopenmp ranks.c', { OMP2CL_CC: 'mpicc' });
  const launch =
    'mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader -np 2 ./a.out';
  // PoCL offers two devices with different names when asked to. With one thread they are equals.
  const devices = {
    POCL_DEVICES: 'pthread basic',
    POCL_MAX_PTHREAD_COUNT: '1',
    OMP2CL_DEVICE: 'cpu',
  };
  const env = { ...devices, OMP2CL_OFFLOAD: 'mandatory', OMP2CL_RECORD: path('record') };
  expect(await attempt(launch, env)).toMatchObject({ status: 0, stdout: '2000\n' });
  const ranks = read('record')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(ranks.map((rank) => rank.loops[0].deviceRuns)).toEqual([1, 1]);
  expect(ranks[0].device).not.toBe(ranks[1].device);
});

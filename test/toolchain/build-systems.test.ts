import { statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MAIN, SCALE, workspace } from './workspace.js';

const PROJECT = {
  'main.c': MAIN,
  'lib/scale.c': `#include "factor.h"\n${SCALE.replace('2 *', 'FACTOR *')}`,
  'lib/factor.h': '#define FACTOR 2\n',
  Makefile: `CFLAGS = -O2 -fopenmp -MMD -Wall -Wextra -Wpedantic -Werror
program: main.o libscale.a
\t$(CC) $(CFLAGS) main.o -L. -lscale -o $@
libscale.a: lib/scale.o
\t$(AR) rcs $@ $^
-include main.d lib/scale.d
`,
  'CMakeLists.txt': `cmake_minimum_required(VERSION 3.21)
project(sample C)
execute_process(COMMAND omp2cl --cmake-module OUTPUT_VARIABLE module OUTPUT_STRIP_TRAILING_WHITESPACE)
include("\${module}")
add_subdirectory(lib)
add_executable(program main.c)
target_link_libraries(program scale)
`,
  'lib/CMakeLists.txt': 'add_library(scale STATIC scale.c)\nomp2cl_enable(scale STRICT)\n',
};

describe.each(['gcc', 'clang'])('with %s', (compiler) => {
  test.each([
    {
      tool: 'make',
      configure: undefined,
      build: ['make', '-j3', 'CC=omp2cl cc'],
      program: 'program',
      object: 'main.o',
    },
    {
      tool: 'CMake',
      configure: `cmake -S . -B build -DCMAKE_C_COMPILER=${compiler}`,
      build: 'cmake --build build -j3',
      program: 'build/program',
      object: 'build/CMakeFiles/program.dir/main.c.o',
    },
  ])('$tool builds a project, and rebuilds what a header affects', async (it) => {
    const { quietly, offloaded, write, path } = workspace(PROJECT, { OMP2CL_CC: compiler });
    if (it.configure) await quietly(it.configure);
    await quietly(it.build);
    expect(await offloaded(it.program)).toBe('1001\n');

    const untouched = statSync(path(it.object)).mtimeMs;
    write('lib/factor.h', '#define FACTOR 3\n');
    utimesSync(path('lib/factor.h'), new Date(), new Date());
    await quietly(it.build);
    expect(await offloaded(it.program)).toBe('1002\n');
    expect(statSync(path(it.object)).mtimeMs).toBe(untouched);
  });
});

test("a configure script's probes get the compiler's answers", async () => {
  const { attempt } = workspace({
    'openmp.c':
      '#ifndef _OPENMP\n#error no OpenMP\n#endif\n#include <omp.h>\nint main(void) { return omp_get_num_threads() - 1; }\n',
    'header.c': '#include <absent.h>\n',
    'function.c': 'char absent(void);\nint main(void) { return absent(); }\n',
    configure: `probe() { $CC "$@" >/dev/null 2>&1; echo "$* $?"; }
probe -v; probe -qversion; probe -fabsent -c openmp.c
probe -o conftest openmp.c; probe -fopenmp -o conftest openmp.c; ./conftest; echo $?
probe -fopenmp -c header.c; probe -fopenmp function.c; probe -fopenmp openmp.c -labsent
echo 'int x;' | probe -fopenmp -x c -c - -o /dev/null
rm conftest; ls`,
  });
  const expected = await attempt('sh configure', { CC: 'cc' });
  expect(expected.stdout).toContain('-fopenmp -o conftest openmp.c 0\n0\n');
  expect(await attempt('sh configure', { CC: 'omp2cl cc --strict' })).toEqual(expected);
});

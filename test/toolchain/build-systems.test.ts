import { statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { projectRoot } from '../support/index.js';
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
include("${join(projectRoot, 'cmake/omp2cl.cmake')}")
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

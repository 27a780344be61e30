// The commands with a stand-in for Apple's compiler, and Node told that it runs on macOS.
import { chmodSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execaSync } from 'execa';
import { expect, test } from 'vitest';
import { launcher, projectRoot, scratch } from '../support/index.js';
import { MAIN, SCALE, workspace } from './workspace.js';

const ask = (flag: string) => execaSync('clang', [flag]).stdout;
const resources = ask('-print-resource-dir');

const mac = scratch({
  // The parser comes first, while it still picks the machine code of this system.
  'darwin.cjs': `const own = require('node:module').createRequire(${JSON.stringify(launcher)});
own('tree-sitter');
own('tree-sitter-c');
Object.defineProperty(process, 'platform', { value: 'darwin' });
`,
  cc: `#!/bin/sh
for word; do
  case "$last $word" in
    '-Xpreprocessor -fopenmp' | '-Xclang -fopenmp') ;;
    *' -fopenmp' | *' -fopenmp='*) echo "clang: error: unsupported option '-fopenmp'" >&2; exit 1 ;;
  esac
  last=$word
done
exec clang -resource-dir="\${0%/*}/resources" -D__apple_build_version__=14000029 "$@"
`,
});
const libomp = join(mac, 'brew/opt/libomp');
chmodSync(join(mac, 'cc'), 0o755);
for (const folder of ['resources/include', 'brew/opt/libomp/include', 'brew/opt/libomp/lib'])
  mkdirSync(join(mac, folder), { recursive: true });
for (const name of readdirSync(join(resources, 'include'))) {
  const home = name === 'omp.h' ? libomp : join(mac, 'resources');
  symlinkSync(join(resources, 'include', name), join(home, 'include', name));
}
symlinkSync(ask('-print-file-name=libomp.so.5'), join(libomp, 'lib/libomp.so'));

const FILES = { 'main.c': MAIN, 'scale.c': `#include <omp.h>\n${SCALE}` };
const BARE = {
  OMP2CL_CC: join(mac, 'cc'),
  NODE_OPTIONS: `--require=${join(mac, 'darwin.cjs')}`,
};
const BREWED = { ...BARE, HOMEBREW_PREFIX: join(mac, 'brew') };

test('the stand-in refuses -fopenmp, and has no omp.h', async () => {
  const { attempt } = workspace(FILES);
  expect((await attempt([BARE.OMP2CL_CC, '-fopenmp', '-c', 'main.c'])).stderr).toMatch(
    'unsupported option',
  );
  expect((await attempt([BARE.OMP2CL_CC, '-c', 'scale.c'])).stderr).toMatch(
    "'omp.h' file not found",
  );
});

test("every command finds Homebrew's libomp", async () => {
  const { attempt, quietly, offloaded } = workspace(FILES, BREWED);
  expect(await quietly('omp2cl explain scale.c')).toMatch('Translated 1 of 1');
  expect(await quietly('omp2cl devices')).toMatch('* is the default');
  expect(await quietly('omp2cl compare main.c scale.c')).toMatch('OpenMP and OpenCL agree');
  const ran = await attempt('omp2cl run main.c scale.c', { OMP2CL_OFFLOAD: 'mandatory' });
  expect(ran).toMatchObject({ status: 0, stdout: '1001\n' });

  await quietly('omp2cl cc -Werror -fopenmp -c main.c scale.c');
  await quietly('omp2cl cc -Werror -fopenmp main.o scale.o -o built');
  expect(await offloaded('built')).toBe('1001\n');

  const { stderr } = await attempt('omp2cl translate main.c scale.c');
  await quietly(['sh', '-c', /^Build with: (.*)/m.exec(stderr)?.[1] ?? 'false']);
  expect(await offloaded('a.out')).toBe('1001\n');
});

test("a build with Apple's own flags is translated, wherever its libomp is", async () => {
  const { quietly, offloaded } = workspace(FILES, BARE);
  await quietly(`omp2cl cc -Xpreprocessor -fopenmp -I${libomp}/include -c main.c scale.c`);
  await quietly(`omp2cl cc main.o scale.o -L${libomp}/lib -lomp -o built`);
  expect(await offloaded('built')).toBe('1001\n');
});

test('the CMake module finds libomp', async () => {
  const list = `cmake_minimum_required(VERSION 3.21)
project(scale C)
include("${join(projectRoot, 'cmake/omp2cl.cmake')}")
add_executable(built main.c scale.c)
omp2cl_enable(built STRICT)
`;
  const { quietly, offloaded } = workspace({ ...FILES, 'CMakeLists.txt': list }, BREWED);
  expect(await quietly(`cmake -B out -DCMAKE_C_COMPILER=${BARE.OMP2CL_CC}`)).toMatch('AppleClang');
  await quietly('cmake --build out');
  expect(await offloaded('out/built')).toBe('1001\n');
});

test('with no libomp, one line says what to install', async () => {
  const { status, stderr } = await workspace(FILES, BARE).attempt('omp2cl run main.c scale.c');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^omp2cl: error: .*brew install libomp.*\n$/);
});

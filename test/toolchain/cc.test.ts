import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { closeAudit } from '../support/audit.js';
import { scratch } from '../support/index.js';
import { MAIN, SCALE, workspace } from './workspace.js';

const PRINTS = `#include <stdio.h>
void show(int n) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) printf("%d%n", i, &n);
}
`;

describe.each(['gcc', 'clang'])('over %s', (compiler) => {
  const env = { OMP2CL_CC: compiler };

  test('several sources build in one call, with no warning, and name their own files', async () => {
    const { quietly, offloaded } = workspace(
      {
        'src/scale.c': `#include "near.h"\n${SCALE}#include <stdio.h>\nvoid where(void) { printf("%s:%d %s\\n", __FILE__, __LINE__, near); }`,
        'src/near.h': 'static const char *const near = __FILE__;\n',
        'main.txt': `void where(void);\n${MAIN.replace('return 0', 'where();\n  return 0')}`,
        options: '-std=c99 -Wall -Wextra -Wpedantic -Wno-newline-eof -Werror\n-o "the program"',
      },
      env,
    );
    await quietly('omp2cl cc -O2 -fopenmp @options src/scale.c -x c main.txt -lm');
    expect(await offloaded('the program')).toBe('1001\nsrc/scale.c:7 src/near.h\n');
  });

  test('objects are the same bytes every time, with the lines and name of the source', async () => {
    const { quietly, read } = workspace({ 'scale.c': SCALE }, env);
    await quietly('omp2cl-cc -g -fopenmp -c scale.c -o first.o');
    await quietly('omp2cl-cc -g -fopenmp -c scale.c -o second.o');
    expect(read('first.o') === read('second.o')).toBe(true);
    const table = await quietly('readelf --debug-dump=decodedline first.o');
    const lines = [...table.matchAll(/^scale\.c +([1-9]\d*) /gm)].map(([, line]) => Number(line));
    expect(new Set(lines)).toEqual(new Set([1, 2, 3, 4]));
    expect(read('first.o')).not.toContain('/building/');
  });

  test('dependency files are those that the compiler writes', async () => {
    const files = { 'a b/scale.c': `#include "h.h"\n${SCALE}`, 'a b/h.h': '' };
    const { quietly, read } = workspace(files, env);
    const args = ['-fopenmp', '-c', 'a b/scale.c', '-o', 'a b/out.o'];
    const options = compiler === 'gcc' ? ['-MMD', '-MP'] : ['-MD', '-MF', 'a b/out.d'];
    await quietly(['omp2cl-cc', ...options, ...args]);
    const ours = read('a b/out.d');
    await quietly([compiler, ...options, ...args]);
    expect(ours).toBe(read('a b/out.d'));
  });

  test("C that does not compile gets the compiler's own words", async () => {
    const { attempt } = workspace({ 'bad.c': SCALE.replace('+ i', '+ j') }, env);
    const expected = await attempt(`${compiler} -fopenmp -c bad.c`);
    expect(expected.status).toBe(1);
    expect(await attempt('omp2cl cc -fopenmp -c bad.c')).toEqual(expected);
  });
});

test('a header beside the source does not hide the one that another header includes', async () => {
  const { quietly, folder } = workspace({
    'src/scale.c': `#include "own.h"\n#include <library.h>\n${SCALE}`,
    'src/own.h': '',
    'src/config.h': '#error the wrong config.h\n',
    'library/library.h': '#include "config.h"\n',
    'generated/config.h': '',
  });
  await quietly('omp2cl cc --strict -fopenmp -Ilibrary -Igenerated -c src/scale.c');
  expect(await quietly('nm scale.o')).toContain('omp2cl_begin');
  expect(readdirSync(`${folder}/src`)).toEqual(['config.h', 'own.h', 'scale.c']);
});

test('a loop that only a macro brings is found', async () => {
  const { quietly } = workspace({
    'parallel.h': '#define PARALLEL _Pragma("omp parallel for")\n',
    'scale.c': `#include "parallel.h"\n${SCALE.replace('#pragma omp parallel for', 'PARALLEL')}`,
  });
  expect(await quietly('omp2cl cc -fopenmp -S scale.c -o -')).toContain('omp2cl_begin');
});

test.each([
  '--version',
  '-fopenmp -E scale.c',
  '-fno-openmp -S scale.c -o -',
  '-S -x c++ scale.c -o -',
  '-fopenmp -c absent.c',
  '-fopenmp scale.c -o scale.c',
])('cc %s is left to the compiler', async (args) => {
  const { attempt } = workspace({ 'scale.c': SCALE });
  expect(await attempt(`omp2cl cc ${args}`)).toEqual(await attempt(`cc ${args}`));
});

test('a program with no parallel loop is the one that the compiler builds', async () => {
  const { quietly, read } = workspace({ 'empty.c': 'int main(void) { return 0; }\n' });
  await quietly('omp2cl cc -O2 -fopenmp empty.c -o ours');
  await quietly('cc -O2 -fopenmp empty.c -o theirs');
  expect(read('ours') === read('theirs')).toBe(true);
});

test('when generated code does not compile, the original does, unless --strict', async () => {
  const picky =
    '#!/bin/sh\nfor a; do [ "$a" = -iquote ] && echo "error: no" >&2 && exit 1; done\nexec cc "$@"\n';
  const audit = scratch();
  const { attempt, quietly, path } = workspace(
    { 'scale.c': SCALE, picky },
    { OMP2CL_CC: './picky', OMP2CL_AUDIT: audit },
  );
  chmodSync(path('picky'), 0o755);
  const lenient = await attempt('omp2cl cc -fopenmp -c scale.c');
  expect(lenient).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^omp2cl: warning: .*scale\.c.*\n$/),
  });
  expect(await quietly('nm scale.o')).not.toContain('omp2cl');
  expect((await attempt('omp2cl cc --strict -fopenmp -c scale.c')).status).toBe(1);
  expect(existsSync(path('scale.o'))).toBe(false);
  expect(await closeAudit(audit)).toEqual([
    expect.stringMatching(/^internal-error at scale\.c: .*rejects the generated code/),
  ]);
});

test('--strict refuses a loop left on the host, unless the user asked for that', async () => {
  const { attempt, quietly } = workspace({
    'prints.c': PRINTS,
    'marked.c': PRINTS.replace('#pragma', '/* omp2cl: host */\n#pragma'),
    'kept.c': SCALE.replace('#pragma', '#pragma omp2cl host\n#pragma'),
  });
  const { status, stderr } = await attempt('omp2cl cc --strict -fopenmp -c prints.c');
  expect(status).toBe(1);
  expect(stderr).toMatch(/^prints\.c:3:\d+: error: .*\nprints\.c:4:\d+: note: .*printf/);
  await quietly('omp2cl cc --strict -fopenmp -c marked.c kept.c');
  expect(await quietly('nm kept.o')).not.toContain('omp2cl');
});

test('a compiler that is missing, or is omp2cl itself, gets one line', async () => {
  const { attempt } = workspace({ 'scale.c': SCALE });
  const missing = await attempt('omp2cl cc -fopenmp -c scale.c', { OMP2CL_CC: 'absent-cc' });
  expect(missing).toMatchObject({
    status: 127,
    stderr: expect.stringMatching(/^omp2cl: error: .*absent-cc.*\n$/),
  });
  const circular = await attempt('omp2cl cc -c scale.c', { OMP2CL_CC: 'omp2cl-cc' });
  expect(circular).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^omp2cl: error: .*leads back.*\n$/),
  });
});

test.each([
  ['in front of', 'ccache omp2cl-cc', 'cc'],
  ['behind', 'omp2cl-cc', 'ccache cc'],
])('ccache %s omp2cl hits, and keeps the kernels', async (_, command, OMP2CL_CC) => {
  const { quietly, path } = workspace({ 'scale.c': SCALE }, { OMP2CL_CC });
  const env = { CCACHE_DIR: path('ccache') };
  await quietly(`${command} -fopenmp -c scale.c`, env);
  await quietly(`${command} -fopenmp -c scale.c`, env);
  expect(await quietly('ccache --print-stats', env)).toMatch(/_cache_hit\t1$/m);
  expect(await quietly('nm scale.o')).toContain('omp2cl_begin');
});

test.each(['gcc', 'clang'])('omp2cl-%s suits a makefile that looks for the name', async (name) => {
  const Makefile = `CFLAGS = $(if $(findstring ${name},$(CC)),-fopenmp)\nscale.o:\n`;
  const { quietly } = workspace({ 'scale.c': SCALE, Makefile }, { OMP2CL_CC: '' });
  await quietly(`make CC=omp2cl-${name}`);
  expect(await quietly('nm scale.o')).toContain('omp2cl_begin');
  expect(await quietly(`omp2cl-${name} --version`)).toBe(await quietly(`${name} --version`));
});

test('pragmas without -fopenmp get a notice, unless that is meant', async () => {
  const { attempt, quietly } = workspace({
    'scale.c': `/* Two\nlines. */\n${SCALE.replace(/#.*/, '#ifdef OPENMP\n$&\n#endif')}`,
    'quiet.c': `/*\n#pragma omp parallel for\n*/\n${SCALE.replace('parallel for', 'simd')}`,
  });
  expect(await attempt('omp2cl cc -c scale.c')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^omp2cl: warning: scale\.c:5: .* without -fopenmp.*\n$/),
  });
  for (const rest of ['-fno-openmp -c scale.c', '-E scale.c', '-c quiet.c'])
    await quietly(`omp2cl cc ${rest}`);
});

test('the compiler gets the variable that the launcher hides from Node', async () => {
  const { quietly } = workspace({}, { NODE_EXTRA_CA_CERTS: '/no such/file.pem' });
  const seen = await quietly('omp2cl cc --compiler env');
  expect(seen.match(/^(NODE|OMP2CL).*CERTS.*/gm)).toEqual([
    'NODE_EXTRA_CA_CERTS=/no such/file.pem',
  ]);
});

test.runIf(process.arch === 'x64')(
  'large common arrays stay apart under -mcmodel=medium',
  async () => {
    const { quietly, offloaded } = workspace({
      'main.c': `#include <stdio.h>
      int up[100000], down[100000];
      int main(void) {
        #pragma omp parallel for
        for (int i = 0; i < 100000; i++) up[i] = i, down[i] = -i;
        printf("%d %d\\n", up[7], down[7]);
      }`,
    });
    await quietly('omp2cl cc -O2 -fopenmp -fcommon -mcmodel=medium -c main.c');
    await quietly('omp2cl cc -fopenmp main.o -o program');
    expect(await offloaded('program')).toBe('7 -7\n');
  },
);

import { existsSync, linkSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MAIN, SCALE, workspace } from '../toolchain/workspace.js';

const PRINTS = `#include <stdio.h>
void show(int n) {
#pragma omp parallel for
\tfor (int i = 0; i < n; i++) printf("%d%n", i, &n);
}
`;

describe('translate', () => {
  test('writes what a plain compiler builds, and says how', async () => {
    const { attempt, quietly, offloaded } = workspace({ 'scale.c': SCALE, 'main.c': MAIN });
    const { stderr } = await attempt('omp2cl translate scale.c main.c -o out');
    expect(stderr).toContain('scale.c: translated 1 of 1 parallel loop\n');
    await quietly(/Build with: (.*)/.exec(stderr)![1]!);
    expect(await offloaded('a.out')).toBe('1001\n');
  });

  test('--diff prints a patch and writes nothing', async () => {
    const { quietly, folder } = workspace({ 'scale.c': SCALE });
    const patch = await quietly('omp2cl translate --diff scale.c');
    expect(patch).toMatch(/^--- scale\.c\t.*\n\+\+\+ .*\n@@ /);
    expect(patch).toContain('\n+#include "omp2cl.h"');
    expect(readdirSync(folder)).toEqual(['scale.c']);
  });

  test('never writes over an input, by whatever name', async () => {
    const { attempt, read, path } = workspace({ 'scale.c': SCALE });
    linkSync(path('scale.c'), path('alias.c'));
    for (const output of ['.', 'alias.c']) {
      const { status, stderr } = await attempt(`omp2cl translate scale.c -o ${output}`);
      expect([status, stderr]).toEqual([1, expect.stringContaining('would overwrite the input')]);
    }
    expect(read('scale.c')).toBe(SCALE);
  });

  test.each([
    ['absent.c', /^omp2cl: error: cannot read absent\.c: no such file or directory\n$/],
    ['wide.c', /^omp2cl: error: wide\.c is saved as UTF-16.*\n$/],
    ['huge.c', /^omp2cl: error: huge\.c.* limit of 32 MiB\n$/],
    ['good.c bad.c', /bad\.c:3:\d+: error: .*j/],
  ])('%s gets a message, and no output', async (files, message) => {
    const { attempt, path } = workspace({
      'good.c': SCALE,
      'bad.c': SCALE.replace('+ i', '+ j'),
      'huge.c': files === 'huge.c' ? `/*${' '.repeat(2 ** 25)}*/\n${SCALE}` : '',
      'wide.c': Buffer.from(`\uFEFF${SCALE}`, 'utf16le'),
    });
    const { status, stderr } = await attempt(`omp2cl translate ${files} -o out`);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
    expect(existsSync(path('out'))).toBe(false);
  });
});

test('a file as Windows and old editors save it translates, and keeps its bytes', async () => {
  const name = `a "b" 'c' é$(x)/größe ??(.c`;
  const shiftJis = '\x93\xfa\x96\x7b\x8c\xea';
  const text =
    `\xef\xbb\xbf/* caf\xe9 ${shiftJis} */\n${MAIN.replace('"%g', '"\xe9%g')}${SCALE.trimEnd()}`
      .replaceAll('\n  ', '\n\t')
      .replaceAll('\n', '\r\n')
      .replaceAll(/\bi\b/g, '\xc3\xaf');
  const { attempt, quietly, offloaded, read } = workspace({ [name]: Buffer.from(text, 'latin1') });
  await quietly(['omp2cl', 'cc', '--strict', '-fopenmp', name]);
  expect(await offloaded('a.out')).toMatch(/^.1001\n$/);
  await attempt(['omp2cl', 'translate', name, '-o', 'out.c']);
  const output = read('out.c');
  expect(output.startsWith('\xef\xbb\xbf')).toBe(true);
  for (const line of text.slice(3).split('\r\n')) expect(output).toContain(line);
});

test('explain points at what keeps a loop on the host, and prints kernels', async () => {
  const { quietly } = workspace({ 'scale.c': SCALE, 'prints.c': PRINTS });
  const text = await quietly('omp2cl explain --kernels scale.c prints.c');
  expect(text).toMatch(/^scale\.c:2:\d+: loop in scale is translated$/m);
  expect(text).toMatch(/kernel .*void/s);
  const [, source = '', caret = ''] = /^(.*printf\("%d%n".*)\n(.*\^)\n {2}help: /m.exec(text) ?? [];
  expect(source.slice(caret.length - 1)).toMatch(/^printf/);
  const { version, loops } = JSON.parse(await quietly('omp2cl explain --json scale.c prints.c'));
  expect(version).toBe(1);
  const always = ['file', 'line', 'column', 'source', 'function', 'translated', 'warnings'];
  expect(loops.map(Object.keys)).toEqual([
    expect.arrayContaining([...always, 'writes', 'variants']),
    expect.arrayContaining([...always, 'reason', 'reasonId', 'remedy', 'cause']),
  ]);
  expect(loops).toMatchObject([
    { file: 'scale.c', line: 2, translated: true },
    { file: 'prints.c', line: 3, translated: false, reason: expect.stringContaining('printf') },
  ]);
});

test('a compiler flag in the wrong place gets a hint', async () => {
  const { status, stderr } = await workspace({}).attempt('omp2cl explain scale.c -DN=4');
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/^omp2cl: error: .*-DN=4.* after --\n$/),
  ]);
});

test('run passes on flags, arguments and status, and says what ran where', async () => {
  const main = MAIN.replace('main(void)', 'main(int argc, char **argv)').replace(
    'return 0',
    'return BASE + argc',
  );
  const { attempt } = workspace({ 'main.c': main, 'scale.c': SCALE, 'prints.c': PRINTS });
  const command = [
    'omp2cl',
    'run',
    'main.c',
    'scale.c',
    'prints.c',
    '--args',
    'a "b c"',
    '--',
    '-DBASE=10',
  ];
  const { status, stdout, stderr } = await attempt(command, { OMP2CL_OFFLOAD: 'always' });
  expect([status, stdout]).toEqual([13, '1001\n']);
  expect(stderr).toMatch(/kernels ran on [^]*% +scale\.c:2 +1 +0 +0 /);
  expect(stderr).toMatch(/prints\.c:3 .*not translated.*printf/);
});

test('run shows native runs, with no OpenCL', async () => {
  const { attempt, path } = workspace({ 'main.c': MAIN + SCALE });
  const variables = { OMP2CL_OFFLOAD: 'native', OCL_ICD_VENDORS: path('absent.icd') };
  const { stderr } = await attempt('omp2cl run main.c', variables);
  expect(stderr).toMatch(
    /kernels ran on .*natively\n.*native runs[^]*% +main\.c:11 +0 +1 +0 +native /,
  );
});

test('devices marks the default, or says what to install', async () => {
  const { attempt, quietly, path } = workspace({});
  expect(await quietly('omp2cl devices')).toMatch(/^\* \d+ /m);
  const none = await attempt('omp2cl devices', { OCL_ICD_VENDORS: path('absent.icd') });
  expect(none).toMatchObject({ status: 1, stdout: expect.stringContaining('pocl-opencl-icd') });
});

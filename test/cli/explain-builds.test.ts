// `omp2cl explain` on what a build makes: programs, libraries, objects and compile_commands.json.
import { copyFileSync, mkdirSync, renameSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { explainBuild } from '../../src/explain/build.js';
import { splitCommand } from '../../src/explain/compile-commands.js';
import { scratch } from '../support/index.js';
import { workspace } from '../toolchain/workspace.js';

const FILES = {
  'inc/factor.h': '#define FACTOR 3\n',
  'src/main.c': `#include <stdio.h>
#include "factor.h"
double bend(double), noisy(double);
static double a[100];
int main(void) {
#pragma omp parallel for
  for (int i = 0; i < SIZE; i++) a[i] = FACTOR * bend(i);
#pragma omp parallel for
  for (int i = 0; i < SIZE; i++) a[i] += noisy(i);
}
`,
  'src/bend.c': `#include <stdlib.h>
double bend(double x) { return x * x; }
double noisy(double x) { return x + rand(); }
`,
};
const FLAGS = ['-fopenmp', '-I../inc', '-DSIZE=100'];
const AS_LINKED = [true, 'bend.c:3'];

const fates = (...job: Parameters<typeof explainBuild>) =>
  explainBuild(...job).files.flatMap(({ loops }) =>
    loops.map((loop) => loop.translated || `${loop.cause.file}:${loop.cause.line}`),
  );

describe('a built program', () => {
  const { attempt, quietly, path, write, read } = workspace({
    ...FILES,
    'src/Makefile': `../bin/app: main.o bend.o\n\t$(CC) -fopenmp $^ -o $@\nCFLAGS = ${FLAGS.join(' ')}\n`,
  });
  const problems = () => explainBuild([path('bin/app')]).problems;

  beforeAll(async () => {
    mkdirSync(path('bin'));
    await quietly('make -C src CC=omp2cl-cc');
  });

  test('is explained as it was linked, even when stripped', async () => {
    await quietly('strip bin/app -o bin/stripped');
    const text = await quietly('omp2cl explain bin/stripped');
    expect(text).toContain('main.c:6:1: loop in main is translated');
    expect(text).toMatch(/bend\.c:3:\d+: note: calls `rand`/);
    const { stderr } = await attempt('bin/app', { OMP2CL_LOG: 'summary' });
    expect(stderr).toMatch(/main\.c:8 .*not translated: calls `rand`/);
    expect(read('bin/app')).not.toContain(path(''));
  });

  test('is not explained as omp2cl would have linked it', async () => {
    await quietly('cc -fopenmp src/main.o src/bend.o -o bin/foreign');
    expect(fates([path('bin/foreign')])).toEqual(['main.c:7', 'main.c:9']);
  });

  test('objects, archives and shared libraries are explained too', async () => {
    await quietly('ar rc bin/all.a src/main.o src/bend.o');
    expect(fates([path('bin/all.a')])).toEqual(AS_LINKED);
    expect(fates([path('src/main.o')])).toEqual(['main.c:7', 'main.c:9']);
    const flags = `-fopenmp -I${path('inc')} -DSIZE=9 -flto -fPIC -shared`;
    await quietly(`omp2cl cc ${flags} src/main.c src/bend.c -o bin/all.so`);
    expect(fates([path('bin/all.so')])).toEqual([true, 'src/bend.c:3']);
  });

  test.each([
    ['src/main.c', /main\.c: it has changed since/],
    ['src/bend.c', /main\.c: its loops call bend\.c, and it has changed/],
    ['inc/factor.h', /main\.c: its headers have changed/],
  ] as const)('a change to %s is an error', (name, message) => {
    write(name, `${FILES[name]}int added;\n`);
    const found = problems();
    write(name, FILES[name]);
    expect(found).toEqual([expect.stringMatching(message)]);
  });

  test('sources that moved can be named', async () => {
    const away = `${scratch()}/far/from/the`;
    mkdirSync(away, { recursive: true });
    copyFileSync(path('bin/app'), `${away}/app`);
    renameSync(path('src'), path('.moved'));
    const { status, stderr } = await attempt(['omp2cl', 'explain', `${away}/app`]);
    const found = fates([`${away}/app`], { sources: [path('.moved')] });
    renameSync(path('.moved'), path('src'));
    expect([status, stderr]).toEqual([1, expect.stringMatching(/no longer where.*--sources\n$/)]);
    expect(found).toEqual(AS_LINKED);
  });

  test('other programs get one clear line', async () => {
    await quietly('objcopy -R .omp2cl.files bin/app bin/bare');
    expect(() => fates([path('bin/bare')])).toThrow(/stripped of its \.omp2cl\.files section/);
    expect(() => fates([process.execPath], { native: false })).toThrow(/built already/);
    expect(() => fates(['/bin/sh'])).toThrow(/not built by `omp2cl cc`/);
    write('junk', '{"format":1,"path":7}\n');
    await quietly('objcopy --update-section .omp2cl.files=junk bin/app bin/damaged');
    expect(() => fates([path('bin/damaged')])).toThrow(/is damaged/);
    expect((await attempt('omp2cl explain bin/app -- -O2')).stderr).toMatch(/its own flags/);
  });
});

describe('compile_commands.json', () => {
  const pragma = '#pragma omp parallel for\n';
  const { attempt, path, write } = workspace({
    ...FILES,
    'src/other.cpp': pragma,
    'src/serial.c': pragma,
    'src/twin.c': FILES['src/bend.c'],
  });
  const entry = (file: string, ...words: string[]) => ({
    directory: path('src'),
    file: path(`src/${file}`),
    arguments: [...words, '-c', file, '-o', 'out.o'],
  });
  const main = entry('main.c', 'ccache', '/nowhere/omp2cl-cc', '--strict', '-MD', ...FLAGS);
  const bend = {
    directory: 'src',
    file: 'bend.c',
    command: `cc -fopenmp '-DA=$(touch x) y' -DB=\\"z\\" -c bend.c`,
  };
  function database(contents: unknown) {
    write(
      'compile_commands.json',
      typeof contents === 'string' ? contents : JSON.stringify(contents),
    );
    return [path('compile_commands.json')];
  }

  test('takes both forms, and says what it leaves out', async () => {
    database([main, main, bend, entry('other.cpp', 'c++', '-fopenmp'), entry('serial.c', 'cc')]);
    const { status, stdout, stderr } = await attempt('omp2cl explain --json .');
    expect(JSON.parse(stdout).loops).toMatchObject([
      { file: 'main.c', translated: true },
      { cause: { file: 'bend.c', line: 3 } },
    ]);
    expect(status).toBe(0);
    expect(stderr).toMatch(
      /other\.cpp is left out: it is C\+\+.*\n.*serial\.c .* without -fopenmp/,
    );
    expect((await attempt('ls src')).stdout).not.toMatch(/^x$|\.[od]$/m);
  });

  test('leaves alone a function that is defined twice', () => {
    const twin = entry('twin.c', 'cc', '-fopenmp');
    expect(fates(database([main, bend, twin]))).toEqual(['main.c:7', 'main.c:9']);
  });

  test('one bad file does not spoil the others', () => {
    const { files, problems } = explainBuild(
      database([
        main,
        entry('gone.c', 'cc', '-fopenmp'),
        entry('serial.c', 'cc', '-fopenmp'),
        entry('bend.c', 'cc', '-fopenmp', '-wrapper', 'touch,x'),
      ]),
    );
    expect(files).toHaveLength(1);
    expect(problems).toEqual([
      expect.stringMatching(/gone\.c: no such file/),
      expect.stringMatching(/serial\.c: it does not compile/),
      expect.stringMatching(/bend\.c: it is compiled with -wrapper/),
    ]);
  });

  test.each([
    ['[\n{"file" 1}]', /json:2: this is not JSON/],
    [{}, /not a list/],
    [[null], /entry 1: it is not an object/],
    [[bend, { file: 'a.c' }], /entry 2: it has no "directory"/],
    [[{ ...bend, command: 'cc "a.c' }], /ends inside a quotation/],
    [[{ ...bend, arguments: [1] }], /a list of strings/],
  ])('refuses %j', (contents, message) => {
    expect(() => explainBuild(database(contents))).toThrow(message);
  });

  test('splits a command as a shell would', () => {
    expect(splitCommand(String.raw` a\ b "c\"\n" 'd\'e ''  `)).toEqual([
      'a b',
      'c"\\n',
      'd\\e',
      '',
    ]);
  });
});

import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  dependencyOptions,
  expandResponseFiles,
  isCSource,
  optionWords,
  parseInvocation,
} from '../../src/toolchain/arguments.js';
import { joinWords, splitWords } from '../../src/toolchain/formats/words.js';
import { MAIN, SCALE, workspace } from './workspace.js';

const parse = (line: string) => parseInvocation(line.split(' '));

test.each([
  ['-c a.c', 'object'],
  ['-c -S a.c', 'assembly'],
  ['a.o -lm', 'link'],
  ['-L. -lmain', 'link'],
  ['-E a.c', 'none'],
  ['-MM a.c', 'none'],
  ['-MMD -c a.c', 'object'],
  ['--version', 'none'],
  ['-v', 'none'],
  ['-print-file-name=libc.a', 'none'],
  ['-c a.c -o', 'none'],
])('%s goes as far as %s', (line, stage) => expect(parse(line).stage).toBe(stage));

test('values of options are not inputs', () => {
  const invocation = parse(
    '-I x.c -include y.c -MF z.c -Xlinker w.c -oout.c a.c -x c b.txt -xnone c.txt',
  );
  expect(invocation.inputs.filter(isCSource).map(({ path }) => path)).toEqual(['a.c', 'b.txt']);
  expect(invocation.output).toBe('out.c');
});

test('options go to the step that they belong to', () => {
  const invocation = parse(
    '-O2 -DN=1 -undef -u main -Wl,-z,now -std=c99 -static -l m -pthread a.c',
  );
  expect(optionWords(invocation, 'general')).toEqual(['-O2', '-std=c99', '-pthread']);
  expect(optionWords(invocation, 'preprocess')).toEqual(['-DN=1', '-undef']);
});

test.each([
  ['-fopenmp a.c', true],
  ['-fopenmp=libomp a.c', true],
  ['-Xpreprocessor -fopenmp a.c', true],
  ['-fopenmp -fno-openmp a.c', false],
  ['-fopenmp-simd a.c', false],
])('%s has OpenMP: %s', (line, openmp) => expect(parse(line).openmp).toBe(openmp));

test.each([
  ['-MD -c src/a.c', '-MD -MF a.d -MQ a.o'],
  ['-MMD -c a.c -o obj/a.c.o', '-MMD -MF obj/a.c.d -MQ obj/a.c.o'],
  ['-MD -MP -MT t -MF f -c a.c', '-MD -MP -MT t -MF f'],
  ['-Wp,-MMD,f -c a.c -o b.o', '-Wp,-MMD,f'],
])('%s asks for dependencies as %s', (line, expected) => {
  const invocation = parse(line);
  expect(dependencyOptions(invocation, invocation.inputs[0]!).join(' ')).toBe(expected);
});

test('any words survive a response file', () => {
  const words = fc.array(fc.string({ unit: fc.constantFrom(...'a \n\t"\'\\$é') }));
  fc.assert(
    fc.property(words, (it) => void expect(splitWords(joinWords(it))).toEqual(it)),
    { seed: 1 },
  );
});

test('response files nest, but not for ever', () => {
  const { folder, write } = workspace({ inner: `'a b.c'\r\n-DS=\\"x\\"` });
  write('outer', `-c @${join(folder, 'inner')} @absent`);
  expect(expandResponseFiles([`@${join(folder, 'outer')}`])).toEqual([
    '-c',
    'a b.c',
    '-DS="x"',
    '@absent',
  ]);
  write('inner', `@${join(folder, 'outer')}`);
  expect(() => expandResponseFiles([`@${join(folder, 'outer')}`])).toThrow('includes itself');
});

test.each([
  ['--std c11', '-std=c11'],
  ['--define-macro N=1 --undefine-macro=M', '-D N=1 -U M'],
  ['--include x.c --imacros y.c', '-include x.c -imacros y.c'],
  ['--include-directory-after d.c', '-idirafter d.c'],
  ['--machine arch=native --optimize=2', '-march=native -O2'],
  ['--fast-math --no-strict-aliasing', '-ffast-math -fno-strict-aliasing'],
  ['--def N', '-D N'],
  ['-Xclang -E -mllvm -S -Xarch_host -c', '-Xclang -E -mllvm -S -Xarch_host -c'],
  ['-sectcreate x y z.c', '-sectcreate x y z.c'],
  ['-future-option 12', '-future-option 12'],
])('%s is read as %s', (given, usual) => {
  const invocation = parse(`${given} --compile a.c --output a.o`);
  expect(optionWords(invocation, 'preprocess', 'general').join(' ')).toBe(usual);
  expect(invocation).toMatchObject({ stage: 'object', output: 'a.o', inputs: [{ path: 'a.c' }] });
});

test('a C file is translated whatever the spelling, or else a warning names it', async () => {
  const { attempt, quietly, offloaded } = workspace({ 'main.c': MAIN + SCALE });
  await quietly('omp2cl cc --std c11 --openmp --define-macro N=1 --compile main.c --output m.o');
  await quietly('omp2cl cc -fopenmp m.o');
  expect(await offloaded('a.out')).toBe('1001\n');

  await quietly('omp2cl cc -fopenmp -E main.c -o main.i');
  expect(await attempt('omp2cl cc -fopenmp -c main.i')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('warning: cannot translate main.i'),
  });
  expect(await attempt('omp2cl cc --strict -fopenmp -x c -c - -o s.o', {}, SCALE)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('error: cannot translate standard input'),
  });
});

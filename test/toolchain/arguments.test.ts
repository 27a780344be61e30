import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  dependencyOptions,
  isCSource,
  optionWords,
  parseInvocation,
} from '../../src/toolchain/arguments.js';
import { expandResponseFiles, joinWords, splitWords } from '../../src/toolchain/words.js';
import { workspace } from './workspace.js';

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

// What flags, pragmas and attributes make of one function, under each compiler.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readUnit } from '../../src/toolchain/preprocess.js';
import { parse } from '../../src/toolchain/translator.js';
import { scratch } from '../support/index.js';

const pushed = (pragma: string) => `#pragma GCC push_options\n${pragma}\n#pragma GCC pop_options`;
const refused = (flag: string) => ({ unmodelled: [{ flag }] });

// The compiler and its flags, what stands before `f`, what stands in it, and what must hold of it.
const CASES: readonly (readonly [string, string, string, object])[] = [
  ['gcc -O2', '', '', { strictAliasing: true, wraps: false, builtins: true, unmodelled: [] }],
  ['gcc -O1', '', '', { strictAliasing: false }],
  ['clang -O1', '', '', { strictAliasing: true }],
  ['gcc -O2 -fno-strict-aliasing', '', '', { strictAliasing: false }],
  ['gcc -O2', 'typedef float __attribute__((may_alias)) any;', '', { strictAliasing: false }],
  ['gcc -O2 -fno-strict-overflow', '', '', { wraps: true }],
  ['gcc -O2', '#pragma GCC optimize("O3,wrapv")', '', { wraps: true }],
  ['gcc -O2', pushed('#pragma GCC optimize("wrapv")'), '', { wraps: false }],
  ['clang -O2', '#pragma GCC optimize("wrapv")', '', { wraps: false }],
  ['gcc -O2', '#pragma GCC target("avx2,fma")', '', { contracts: true }],
  ['gcc -O2', '#include <immintrin.h>', '', { contracts: false, strictAliasing: true }],
  ['gcc -O2 -mfma', '__attribute__((optimize(1)))', '', { contracts: false }],
  ['gcc -O2 -mfma', '__attribute__((target("no-fma")))', '', { contracts: false }],
  ['clang -mfma', '#pragma STDC FP_CONTRACT OFF', '', { contracts: false }],
  ['clang -mfma', '', '#pragma clang fp contract(off)', { contracts: false }],
  ['clang -mfma', 'void g(void) {\n#pragma clang fp contract(off)\n}', '', { contracts: true }],
  ['gcc -Ofast', '#pragma GCC optimize("no-fast-math")', '', { reassociates: false }],
  ['clang -ffp-model=fast', '', '', { reassociates: true }],
  ['clang -ffast-math', '#pragma float_control(precise, on)', '', { reassociates: false }],
  ['clang -ffp-model=strict', '', '', refused('-ffp-model=strict')],
  ['clang', '', '#pragma STDC FENV_ACCESS ON', refused('-ffp-exception-behavior=strict')],
  ['gcc -O2 -mfma', '__attribute__((target("arch=x86-64")))', '', { contracts: false }],
  ['gcc -O2 -mfma', '__attribute__((target("no-sse4.2")))', '', { contracts: false }],
  ['gcc -O2 -mfma -mno-fused-madd', '', '', { contracts: false }],
  ['gcc -funsafe-math-optimizations -fsigned-zeros', '', '', { reassociates: false }],
  ['clang -ffast-math -fprotect-parens', '', '', { reassociates: false }],
  [
    'gcc -fwide-exec-charset=UTF-32LE -fexec-charset=UTF-8',
    '',
    '',
    refused('-fwide-exec-charset=UTF-32LE'),
  ],
  ['clang -fpascal-strings', '', '', refused('-fpascal-strings')],
  ['clang -finstrument-function-entry-bare', '', '', refused('-finstrument-function-entry-bare')],
  ['gcc -ftrapv', '', '', refused('-ftrapv')],
  ['gcc -ftrapv -fwrapv', '', '', { wraps: true, unmodelled: [] }],
  ['gcc -funsigned-bitfields', '', '', refused('-funsigned-bitfields')],
  ['gcc', '__attribute__((target("fpmath=387")))', '', refused('-mfpmath=387')],
  ['gcc -fsanitize=address,undefined', '', '', { unmodelled: [] }],
];

test.for(CASES)('%s: %s %s', ([command, before, inside, expected], { skip }) => {
  const [compiler = '', ...flags] = command.split(' ');
  skip(process.arch !== 'x64');
  const folder = scratch({ 'main.c': `${before}\nvoid f(void) {\n${inside}\n}\n` });
  const unit = parse(readUnit([compiler], join(folder, 'main.c'), flags));
  expect(unit.findFunction('f')?.definition?.semantics).toMatchObject(expected);
});

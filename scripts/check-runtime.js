// Holds the C runtime to the order of its folders and to its device interface, and then, in the
// form that users compile, to cppcheck and to both compilers' warnings.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { runtimeFiles } from '../dist/index.js';

const strictly = ['-fopenmp', '-Wall', '-Wextra', '-Wpedantic', '-Werror', '-c', 'omp2cl.c'];
const CHECKS = [
  ['gcc', '-std=c99', '-O2', ...strictly],
  ['clang', '-std=c17', ...strictly],
  [
    'cppcheck',
    '--quiet',
    '--enable=warning,style,performance,portability',
    '--inline-suppr',
    '--error-exitcode=1',
    'omp2cl.c',
  ],
];

const MOST_FILES = 25;
const OPENCL_NAME = /\b(?:cl_\w+|CL_\w+|cl[A-Z]\w+|omp2cl_cl)\b/;
const root = join(import.meta.dirname, '../src/runtime');
const source = readFileSync(join(root, '../toolchain/runtime-source.ts'), 'utf8');
const layers = /RUNTIME_LAYERS =\s+'([^']+)'/.exec(source)[1].split(' ');

function* structuralFaults() {
  for (const entry of readdirSync(root, { withFileTypes: true })) {
    const known = entry.isDirectory()
      ? [...layers, 'released', 'shim']
      : ['omp2cl.h', 'vocabulary.h', 'native_vocabulary.h', '.clang-format'];
    if (!known.includes(entry.name)) yield `${entry.name} belongs to no layer`;
  }
  for (const [rank, layer] of layers.entries()) {
    const names = readdirSync(join(root, layer));
    if (names.length > MOST_FILES) yield `${layer}/ has more than ${MOST_FILES} files`;
    const allowed = [...layers.slice(0, rank).filter((it) => it !== 'opencl'), layer, 'omp2cl.h'];
    for (const name of names) {
      const text = readFileSync(join(root, layer, name), 'utf8');
      for (const [, header] of text.matchAll(/^#include "(.+)"/gm))
        if (!allowed.includes(header.split('/')[0]))
          yield `${layer}/${name} may not include ${header}`;
      const leak = layer !== 'opencl' && OPENCL_NAME.exec(text);
      if (leak) yield `${layer}/${name} names ${leak[0]}: use device/device.h`;
    }
  }
}

const faults = [...structuralFaults()];
console.log(
  `runtime: the structure ${faults.length ? `FAILED\n${faults.join('\n')}` : 'is clean'}`,
);
if (faults.length) process.exitCode = 1;

const cwd = mkdtempSync(join(tmpdir(), 'omp2cl-lint-'));
for (const [name, text] of Object.entries(runtimeFiles())) writeFileSync(join(cwd, name), text);
for (const [command, ...args] of CHECKS) {
  const { failed } = await execa(command, args, { cwd, stdio: 'inherit', reject: false });
  console.log(`runtime: ${command} ${failed ? 'FAILED' : 'is clean'}`);
  if (failed) process.exitCode = 1;
}
rmSync(cwd, { recursive: true });

// Holds the C runtime, in the form that users compile, to cppcheck and to both compilers' warnings.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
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

const cwd = mkdtempSync(join(tmpdir(), 'omp2cl-lint-'));
for (const [name, text] of Object.entries(runtimeFiles())) writeFileSync(join(cwd, name), text);
for (const [command, ...args] of CHECKS) {
  const { failed } = await execa(command, args, { cwd, stdio: 'inherit', reject: false });
  console.log(`runtime: ${command} ${failed ? 'FAILED' : 'is clean'}`);
  if (failed) process.exitCode = 1;
}
rmSync(cwd, { recursive: true });

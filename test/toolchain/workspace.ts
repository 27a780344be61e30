// A throw-away folder in which a test types commands, with omp2cl on the path.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { execute, projectRoot, run, scratch, type RunOptions } from '../support/index.js';

type Variables = Record<string, string>;

/** The same loop everywhere, so that the OpenCL driver compiles its kernel once. */
export const SCALE = `void scale(int n, double *a) {
#pragma omp parallel for
  for (int i = 0; i < n; i++) a[i] = 2 * a[i] + i;
}
`;

/** Prints 999 + 2 * 1. */
export const MAIN = `#include <stdio.h>
void scale(int n, double *a);
int main(void) {
  static double a[1000];
  a[999] = 1;
  scale(1000, a);
  printf("%g\\n", a[999]);
  return 0;
}
`;

export function workspace(files: Record<string, string | Uint8Array>, variables: Variables = {}) {
  const folder = scratch(files);
  const bin = join(scratch(), 'bin');
  mkdirSync(bin);
  for (const name of ['omp2cl', 'omp2cl-cc', 'omp2cl-gcc', 'omp2cl-clang']) {
    symlinkSync(join(projectRoot, 'bin', `${name}.js`), join(bin, name));
  }
  const PATH = `${bin}${delimiter}${process.env.PATH}`;

  /** A string is split at spaces. */
  function attempt(command: string | string[], env: Variables = {}, input?: string) {
    const [program = '', ...args] = typeof command === 'string' ? command.split(' ') : command;
    return execute(program, args, { cwd: folder, input, env: { PATH, ...variables, ...env } });
  }

  return {
    folder,
    attempt,
    path: (name: string) => join(folder, name),
    read: (name: string) => readFileSync(join(folder, name), 'latin1'),
    write: (name: string, text: string) => writeFileSync(join(folder, name), text),

    /** Runs a command that must succeed without a word on stderr, and gives its stdout. */
    async quietly(command: string | string[], env: Variables = {}) {
      const { status, stdout, stderr } = await attempt(command, env);
      expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
      return stdout;
    },

    /** Runs a built program, proves that kernels ran, and gives its stdout. */
    async offloaded(name: string, options: RunOptions = {}) {
      const { status, stdout, stderr, launches } = await run(join(folder, name), options);
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      expect(launches).toBeGreaterThan(0);
      return stdout;
    },
  };
}

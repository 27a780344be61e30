// Starts warmer.c, once for each test file that runs a program.
import { spawn, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { compiledOnce, kernelCache, scratch } from './folders.js';

let warmer: { readonly process: ChildProcess; readonly socket: string } | undefined;
afterAll(() => void warmer?.process.stdin?.end());

export function warmerSocket(): string {
  if (!warmer) {
    const source = fileURLToPath(new URL('warmer.c', import.meta.url));
    const socket = join(scratch(), 'warmer');
    const child = spawn(compiledOnce('cc', source, ['-l:libOpenCL.so.1']), [socket], {
      env: { ...process.env, POCL_CACHE_DIR: kernelCache },
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    warmer = { process: child, socket };
  }
  return warmer.socket;
}

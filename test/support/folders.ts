// Where tests keep their files: throw-away folders, and a cache that outlives the test run.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execaSync } from 'execa';
import { afterAll } from 'vitest';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));
export const testPrograms = join(projectRoot, 'test-programs');

/** Holds what is slow to make and keyed by content: PoCL's kernels, the runtime, our libraries. */
export const lastingCache = join(tmpdir(), `omp2cl-test-cache-${userInfo().uid}`);
mkdirSync(lastingCache, { recursive: true, mode: 0o700 });

export const kernelCache = join(lastingCache, 'pocl');

const scratchFolders: string[] = [];
afterAll(() => {
  for (const folder of scratchFolders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A new folder holding `files`, removed when the test file ends. */
export function scratch(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'omp2cl-test-'));
  scratchFolders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Compiles and links one source file, unless an earlier run already has. */
export function compiledOnce(compiler: string, source: string, flags: readonly string[]) {
  const key = createHash('sha256')
    .update(readFileSync(source))
    .update([compiler, ...flags].join())
    .digest('hex');
  const output = join(lastingCache, `${basename(source)}-${key.slice(0, 16)}`);
  if (!existsSync(output)) {
    const draft = `${output}.${process.pid}`;
    execaSync(compiler, ['-O1', source, '-o', draft, ...flags]);
    renameSync(draft, output);
  }
  return output;
}

export function sharedLibrary(compiler: string, source: string, flags: readonly string[] = []) {
  return compiledOnce(compiler, source, ['-shared', '-fPIC', ...flags]);
}

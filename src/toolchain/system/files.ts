// Where omp2cl keeps things, and how it writes them: whole or not at all.
import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { causeOf, InputError } from './errors.js';
import { removeAtExit } from './exit.js';

/** A file of the installed package. Sources and bundles lie at different depths below its root. */
export function packageFile(...parts: string[]): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) {
    folder = dirname(folder);
  }
  return join(folder, ...parts);
}

export function readInput(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${causeOf(error)}`);
  }
}

/** Node's own `recursive` never returns where the system refuses with ENOENT, as under /proc. */
function makeFolder(path: string, mode?: number): void {
  if (existsSync(path)) return;
  if (dirname(path) !== path) makeFolder(dirname(path), mode);
  try {
    mkdirSync(path, mode);
  } catch (error) {
    // Another job of the build may have made it meanwhile.
    if (!existsSync(path)) throw error;
  }
}

export function writeWhole(path: string, contents: Buffer | string): void {
  let partial: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // Renaming would replace a device or a pipe, such as /dev/stdout, instead of writing to it.
    if (existing && !existing.isFile()) return writeFileSync(path, contents);
    const target = existing ? realpathSync(path) : path;
    makeFolder(dirname(target));
    partial = removeAtExit(`${target}.${process.pid}.partial`);
    writeFileSync(partial, contents);
    renameSync(partial, target);
  } catch (error) {
    if (partial !== undefined && existsSync(partial)) rmSync(partial);
    throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
  }
}

/** A lock is held for moments, so one as old as this was left by a process that was killed. */
const STALE_LOCK_MILLISECONDS = 30_000;

/** Does the work while no other process does any on the same file. */
export function whileLocked(path: string, work: () => void): void {
  const lock = `${path}.lock`;
  for (;;) {
    try {
      makeFolder(dirname(lock));
      writeFileSync(lock, '', { flag: 'wx' });
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST')
        throw new InputError(`cannot write ${path}: ${causeOf(error)}`);
    }
    const since = lstatSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - since) > STALE_LOCK_MILLISECONDS) rmSync(lock, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }
  try {
    work();
  } finally {
    rmSync(lock, { force: true });
  }
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** True when both paths lead to one file, through whatever links. */
export function isSameFile(a: string, b: string): boolean {
  if (!isFile(a) || !isFile(b)) return false;
  const [first, second] = [statSync(a), statSync(b)];
  return first.dev === second.dev && first.ino === second.ino;
}

/** A new private folder that lasts as long as the process. */
export function scratchFolder(): string {
  try {
    return removeAtExit(mkdtempSync(join(tmpdir(), 'omp2cl-')));
  } catch (error) {
    throw new InputError(`cannot make a temporary folder in ${tmpdir()}: ${causeOf(error)}`);
  }
}

export function cacheRoot(): string {
  const configured = process.env.XDG_CACHE_HOME ?? '';
  return join(isAbsolute(configured) ? configured : join(homedir(), '.cache'), 'omp2cl');
}

/** A folder of the user's cache. With no usable cache, work is redone in a scratch folder. */
export function cacheFolder(name: string): string {
  try {
    const folder = join(cacheRoot(), name);
    makeFolder(folder, 0o700);
    accessSync(folder, constants.W_OK);
    // It holds code that will run, so no other user may be able to write it.
    const { uid, mode } = statSync(cacheRoot());
    return uid === process.geteuid?.() && (mode & 0o022) === 0 ? folder : scratchFolder();
  } catch {
    return scratchFolder();
  }
}

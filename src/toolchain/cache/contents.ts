// What the user's cache holds, and how it is kept within its size. The C runtime writes to it too,
// and follows the same rules in src/runtime/core/cache_limit.c.
import { appendFileSync, lstatSync, readdirSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { warn } from '../system/errors.js';
import { cacheRoot } from '../system/files.js';

/** A file is omp2cl's own if its name is the prefix, perhaps a format's number, and a hash. */
export const KINDS = [
  { folder: 'translations', prefix: '', label: 'translations' },
  { folder: 'kernels', prefix: '', label: 'compiled kernels' },
  { folder: 'relinks', prefix: '', label: 'results of link time' },
  { folder: 'runtime', prefix: 'omp2cl-', label: 'the compiled runtime' },
  { folder: 'code', prefix: '', label: "omp2cl's own compiled code" },
  { folder: 'links', prefix: '', label: 'link commands, for tune' },
  { folder: 'tuning', prefix: '', label: "tune's history" },
  { folder: '', prefix: 'program-', label: 'OpenCL binaries' },
  { folder: '', prefix: 'compiled-', label: 'OpenCL binaries' },
  { folder: '', prefix: 'history-', label: "the predictor's measurements" },
  { folder: '', prefix: 'machine-', label: "the predictor's measurements" },
] as const;

export interface CachedFile {
  readonly path: string;
  readonly label: (typeof KINDS)[number]['label'];
  /** In whole blocks, as a disk stores it. */
  readonly bytes: number;
  readonly usedAt: number;
}

const BLOCK = 4096;
const DEFAULT_LIMIT = 2 ** 30;
/** The cache is measured whenever it has grown by this part of its limit, and that much is then freed. */
const SLACK = 1 / 16;
/** It has a byte for each block written since. Appending needs no lock. */
const GROWTH_FILE = 'growth';

const blocksOf = (bytes: number): number => Math.max(1, Math.ceil(bytes / BLOCK));

let limit: number | undefined;

export function cacheLimit(): number {
  if (limit !== undefined) return limit;
  const text = process.env.OMP2CL_CACHE_SIZE ?? '';
  const [, amount, unit = ''] = /^(\d+) ?(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
  if (text && !amount) warn(`OMP2CL_CACHE_SIZE=${text} is not a size such as 500M or 2G; using 1G`);
  const power = unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0;
  return (limit = amount ? Number(amount) * 1024 ** power : DEFAULT_LIMIT);
}

/** A link to another folder is the user's doing, and is not followed. */
function namesIn(root: string, folder: string): string[] {
  try {
    return folder && !lstatSync(join(root, folder)).isDirectory()
      ? []
      : readdirSync(join(root, folder));
  } catch {
    return [];
  }
}

export function cachedFiles(root: string): CachedFile[] {
  return KINDS.flatMap(({ folder, prefix, label }) =>
    namesIn(root, folder).flatMap((name) => {
      const path = join(root, folder, name);
      const isOwn = name.startsWith(prefix) && /^(\d-)?[\da-f]{16}/.test(name.slice(prefix.length));
      const about = isOwn ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
      if (!about?.isFile()) return [];
      return { path, label, bytes: blocksOf(about.size) * BLOCK, usedAt: about.mtimeMs };
    }),
  );
}

/** Removes what was used longest ago, until so many bytes are left. Gives what it removed. */
export function shrinkTo(root: string, bytes: number): CachedFile[] {
  const files = cachedFiles(root).sort((a, b) => b.usedAt - a.usedAt);
  let total = 0;
  const dropped = files.filter((file) => (total += file.bytes) > bytes);
  for (const { path } of dropped) rmSync(path, { force: true });
  return dropped;
}

/** To be called after writing so many bytes to the cache. */
export function noteGrowth(bytes: number): void {
  try {
    const root = cacheRoot();
    const path = join(root, GROWTH_FILE);
    const earlier = statSync(path, { throwIfNoEntry: false })?.size ?? Infinity;
    const isDue = (earlier + blocksOf(bytes)) * BLOCK > cacheLimit() * SLACK;
    if (isDue) rmSync(path, { force: true });
    appendFileSync(path, Buffer.alloc(isDue ? 0 : blocksOf(bytes)), { mode: 0o600 });
    if (isDue) shrinkTo(root, cacheLimit() * (1 - SLACK));
  } catch {
    // A later write will see to it.
  }
}

export function noteUse(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // It may then be dropped a little early.
  }
}

// `omp2cl cache`: shows what the cache holds, or clears it.
import { Command } from 'commander';
import {
  cachedFiles,
  cacheLimit,
  KINDS,
  shrinkTo,
  type CachedFile,
} from '../toolchain/cache/contents.js';
import { causeOf, InputError } from '../toolchain/system/errors.js';
import { cacheRoot } from '../toolchain/system/files.js';
import { count, table } from './options.js';

const bytesIn = (files: readonly CachedFile[]): number =>
  files.reduce((sum, { bytes }) => sum + bytes, 0);

function sizeText(bytes: number): string {
  const power = Math.min(3, Math.max(1, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${'KMG'[power - 1]}iB`;
}

function clear(folder: string): CachedFile[] {
  try {
    return shrinkTo(folder, 0);
  } catch (error) {
    throw new InputError(`cannot clear ${folder}: ${causeOf(error)}`);
  }
}

function cache(options: { readonly clear?: true; readonly json?: true }): void {
  const [folder, limit] = [cacheRoot(), cacheLimit()];
  const removed = options.clear && clear(folder);
  const files = cachedFiles(folder);
  const kinds = [...new Set(KINDS.map(({ label }) => label))].flatMap((kind) => {
    const own = files.filter(({ label }) => label === kind);
    return own.length > 0 ? { kind, files: own.length, bytes: bytesIn(own) } : [];
  });
  if (options.json)
    return console.log(
      JSON.stringify({ folder, limit, bytes: bytesIn(files), kinds }, undefined, 2),
    );
  if (removed)
    return console.log(
      `Removed ${count(removed.length, 'file')}, ${sizeText(bytesIn(removed))}, from ${folder}.`,
    );
  console.log(`${folder} holds ${sizeText(bytesIn(files))}, of at most ${sizeText(limit)}.`);
  const rows = kinds.map((each) => [
    `  ${each.kind}`,
    count(each.files, 'file'),
    sizeText(each.bytes),
  ]);
  if (rows.length > 0) console.log(table(rows));
  console.log('OMP2CL_CACHE_SIZE sets the limit, and `omp2cl cache --clear` empties it.');
}

export function cacheCommand(): Command {
  return new Command('cache')
    .description('show what the cache holds, or clear it')
    .option('--clear', "remove all of omp2cl's own files from it")
    .option('--json', 'print {"folder", "limit", "bytes", "kinds"}')
    .action(cache);
}

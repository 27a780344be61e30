// Entries of the user's cache. Each is its contents followed by their digest, and is renamed into
// place, so jobs that run at once need no lock. Any failure only means that work is done again.
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { cacheFolder, packageFile, writeWhole } from '../system/files.js';
import { noteGrowth, noteUse, type KINDS } from './contents.js';

type Folder = (typeof KINDS)[number]['folder'];

const DIGEST_BYTES = 32;
const digestOf = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

/** A name for all that a result depends on. Each part is bytes, or plain data. */
export function keyOf(...parts: readonly unknown[]): string {
  const hash = createHash('sha256');
  for (const part of parts) {
    const bytes = Buffer.isBuffer(part) ? part : Buffer.from(JSON.stringify(part ?? null));
    hash.update(`${bytes.length}:`).update(bytes);
  }
  return hash.digest('hex').slice(0, 32);
}

/** Changes whenever the file is replaced or written, even by a tool that keeps its date. */
export function stampOf(path: string | undefined): unknown {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path ?? '');
    return [ino, size, mtimeMs, ctimeMs];
  } catch {
    return undefined;
  }
}

/** Which omp2cl this is. */
export const ownBuild = (): unknown => [
  process.version,
  ...['cc.cjs', 'translator.cjs'].map((name) => stampOf(packageFile('dist', name))),
];

export function readBytes(folder: Folder, name: string): Buffer | undefined {
  try {
    const path = join(cacheFolder(folder), name);
    const file = readFileSync(path);
    const contents = file.subarray(0, -DIGEST_BYTES);
    if (!digestOf(contents).equals(file.subarray(-DIGEST_BYTES))) return undefined;
    noteUse(path);
    return contents;
  } catch {
    return undefined;
  }
}

export function writeBytes(folder: Folder, name: string, contents: Buffer): void {
  try {
    writeWhole(join(cacheFolder(folder), name), Buffer.concat([contents, digestOf(contents)]));
    noteGrowth(contents.length + DIGEST_BYTES);
  } catch {
    // The cache is full, or cannot be written.
  }
}

/** The key must cover `ownBuild`, which vouches for the entry's type. */
export function readEntry<Entry>(folder: Folder, key: string): Entry | undefined {
  const bytes = readBytes(folder, key);
  return bytes && (deserialize(inflateRawSync(bytes)) as Entry);
}

/** An entry is plain data and buffers. */
export function writeEntry(folder: Folder, key: string, entry: object): void {
  writeBytes(folder, key, deflateRawSync(serialize(entry), { level: constants.Z_BEST_SPEED }));
}

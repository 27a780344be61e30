// Tells C sources from what a build makes of them, by a file's first bytes.
import { closeSync, openSync, readSync, statSync } from 'node:fs';

/** `objects` is an object or an archive, and `foreign` a binary in a format that is not read here. */
export type InputKind = 'source' | 'database' | 'program' | 'objects' | 'foreign';

const ELF_TYPE_AT = 16;
const RELOCATABLE = 1;
/** 32-bit or big-endian ELF, Mach-O, a universal binary, and LLVM's bitcode. */
const FOREIGN = /^(7f454c46|cffaedfe|cafebabe|4243c0de)/;

/** What cannot be read counts as a source, whose reader says what is wrong. */
export function kindOf(path: string): InputKind {
  const head = Buffer.alloc(ELF_TYPE_AT + 2);
  if (path.endsWith('.json')) return 'database';
  try {
    const status = statSync(path);
    if (status.isDirectory()) return path.endsWith('.c') ? 'source' : 'database';
    // Reading would take a pipe's text away.
    if (!status.isFile()) return 'source';
    const file = openSync(path, 'r');
    readSync(file, head);
    closeSync(file);
  } catch {
    return 'source';
  }
  if (/^!<(arch|thin)>\n/.test(head.toString('latin1'))) return 'objects';
  if (head.toString('hex').startsWith('7f454c460201'))
    return head.readUInt16LE(ELF_TYPE_AT) === RELOCATABLE ? 'objects' : 'program';
  return FOREIGN.test(head.toString('hex')) ? 'foreign' : 'source';
}

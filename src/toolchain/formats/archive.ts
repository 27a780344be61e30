// Static libraries in the System V format of GNU ar, thin ones included: reading their members,
// and writing a copy with some members replaced.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

export interface Member {
  readonly name: string;
  readonly contents: Buffer;
}

interface Entry extends Member {
  readonly header: Buffer;
  /** Where the header lies in the archive, which is how the symbol index names a member. */
  readonly offset: number;
}

export interface Archive {
  readonly members: readonly Member[];
  /** An ordinary archive with these contents for its members. Each must define what it did before. */
  withContents(contents: readonly Buffer[]): Buffer;
}

const MAGIC = '!<arch>\n';
const THIN_MAGIC = '!<thin>\n';
const HEADER = { size: 60, nameEnd: 16, bytes: 48, bytesEnd: 58 } as const;
const LONG_NAMES = '//';
/** The names of symbol indexes, with the width of their big-endian numbers. */
const INDEX_WIDTHS = new Map([
  ['/', 4],
  ['/SYM64/', 8],
]);

const isTable = (name: string): boolean => name === LONG_NAMES || INDEX_WIDTHS.has(name);

function readEntries(path: string, file: Buffer, thin: boolean): Entry[] | undefined {
  const entries: Entry[] = [];
  let longNames: Buffer = Buffer.alloc(0);
  for (let offset = MAGIC.length; offset + HEADER.size <= file.length;) {
    const header = file.subarray(offset, offset + HEADER.size);
    const field = header.toString('utf8', 0, HEADER.nameEnd).trimEnd();
    const bytes = Number(header.toString('latin1', HEADER.bytes, HEADER.bytesEnd));
    if (!Number.isInteger(bytes) || bytes < 0) return undefined;
    const long = /^\/\d/.test(field) ? longNames.subarray(parseInt(field.slice(1))) : undefined;
    const spelled = long?.toString('utf8', 0, long.indexOf('\n')) ?? field;
    const name = isTable(field) ? field : spelled.replace(/\/$/, '');
    const elsewhere = thin && !isTable(field);
    const contents = elsewhere
      ? readFileSync(resolve(dirname(path), name))
      : file.subarray(offset + HEADER.size, offset + HEADER.size + bytes);
    if (field === LONG_NAMES) longNames = contents;
    entries.push({ name, contents, header, offset });
    offset += HEADER.size + (elsewhere ? 0 : bytes + (bytes & 1));
  }
  return entries;
}

function remapIndex(index: Buffer, width: number, moved: ReadonlyMap<number, number>): void {
  // Only the low four bytes of each number matter, as Node reads no file of 4 GiB.
  const count = index.readUInt32BE(width - 4);
  for (let at = 2 * width - 4; at < (count + 1) * width; at += width) {
    index.writeUInt32BE(moved.get(index.readUInt32BE(at)) ?? 0, at);
  }
}

function write(entries: readonly Entry[], members: readonly Buffer[]): Buffer {
  const parts: Buffer[] = [Buffer.from(MAGIC)];
  const moved = new Map<number, number>();
  let [offset, next] = [MAGIC.length, 0];
  for (const entry of entries) {
    const contents = (isTable(entry.name) ? undefined : members[next++]) ?? entry.contents;
    const header = Buffer.from(entry.header);
    header.write(String(contents.length).padEnd(HEADER.bytesEnd - HEADER.bytes), HEADER.bytes);
    parts.push(header, contents, Buffer.alloc(contents.length & 1, '\n'));
    moved.set(entry.offset, offset);
    offset += HEADER.size + contents.length + (contents.length & 1);
  }
  const archive = Buffer.concat(parts);
  const indexWidth = INDEX_WIDTHS.get(entries[0]?.name ?? '');
  if (indexWidth) remapIndex(archive.subarray(MAGIC.length + HEADER.size), indexWidth, moved);
  return archive;
}

/** Undefined when the file is no archive, or a damaged one. */
export function readArchive(path: string, file: Buffer): Archive | undefined {
  const magic = file.toString('latin1', 0, MAGIC.length);
  if (magic !== MAGIC && magic !== THIN_MAGIC) return undefined;
  const entries = readEntries(path, file, magic === THIN_MAGIC);
  return (
    entries && {
      members: entries.filter((entry) => !isTable(entry.name)),
      withContents: (contents) => write(entries, contents),
    }
  );
}

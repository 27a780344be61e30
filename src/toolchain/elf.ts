// As much of 64-bit little-endian ELF objects as linking needs: their sections and global symbols,
// and adding a section that the linker leaves out of its output.

export interface ElfObject {
  /** The contents of the first section with this name. */
  section(name: string): Buffer | undefined;
  /** The global and weak symbols that it defines, and those that it refers to. */
  symbols(): { readonly defined: string[]; readonly undefined: string[] };
  /** The object with one more section, which stays out of executables and shared libraries. */
  withExcludedSection(name: string, contents: Buffer): Buffer;
}

const MAGIC = Buffer.from('\x7fELF\x02\x01', 'latin1');
const FILE = { size: 64, type: 16, tableOffset: 40, sectionCount: 60, namesIndex: 62 } as const;
const SECTION = { size: 64, name: 0, type: 4, flags: 8, offset: 24, bytes: 32, link: 40 } as const;
const SECTION_ALIGNMENT = 48;
const SYMBOL = { size: 24, name: 0, info: 4, section: 6 } as const;
const ET_REL = 1;
const SHT_PROGBITS = 1;
const SHT_SYMTAB = 2;
const SHF_EXCLUDE = 0x8000_0000n;
const SHN_LORESERVE = 0xff00;
const STB_LOCAL = 0;

const stringAt = (table: Buffer, at: number): string =>
  table.toString('utf8', at, table.indexOf(0, at));

/** Undefined for anything else, such as a shared library, LLVM bitcode or a damaged object. */
export function readElfObject(file: Buffer): ElfObject | undefined {
  if (file.length < FILE.size || !file.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
  const start = Number(file.readBigUInt64LE(FILE.tableOffset));
  const count = file.readUInt16LE(FILE.sectionCount);
  const namesIndex = file.readUInt16LE(FILE.namesIndex);
  const table = file.subarray(start, start + count * SECTION.size);
  const whole = table.length === count * SECTION.size && namesIndex < count;
  if (file.readUInt16LE(FILE.type) !== ET_REL || !whole || count + 1 >= SHN_LORESERVE)
    return undefined;

  const headers = Array.from({ length: count }, (_, at) => table.subarray(at * SECTION.size));
  const contentsOf = (header: Buffer | undefined): Buffer => {
    if (!header) return Buffer.alloc(0);
    const offset = Number(header.readBigUInt64LE(SECTION.offset));
    return file.subarray(offset, offset + Number(header.readBigUInt64LE(SECTION.bytes)));
  };
  const names = contentsOf(headers[namesIndex]);

  return {
    section(name) {
      const header = headers.find((it) => stringAt(names, it.readUInt32LE(SECTION.name)) === name);
      return header && contentsOf(header);
    },

    symbols() {
      const header = headers.find((it) => it.readUInt32LE(SECTION.type) === SHT_SYMTAB);
      const entries = contentsOf(header);
      const strings = contentsOf(header && headers[header.readUInt32LE(SECTION.link)]);
      const symbols = { defined: [] as string[], undefined: [] as string[] };
      for (let at = 0; at + SYMBOL.size <= entries.length; at += SYMBOL.size) {
        if (entries.readUInt8(at + SYMBOL.info) >> 4 === STB_LOCAL) continue;
        const list = entries.readUInt16LE(at + SYMBOL.section) ? 'defined' : 'undefined';
        symbols[list].push(stringAt(strings, entries.readUInt32LE(at + SYMBOL.name)));
      }
      return symbols;
    },

    // Nothing moves: the contents, a longer table of names and a longer table of sections go at the end.
    withExcludedSection(name, contents) {
      const place = (header: Buffer, offset: number, bytes: number): void => {
        header.writeBigUInt64LE(BigInt(offset), SECTION.offset);
        header.writeBigUInt64LE(BigInt(bytes), SECTION.bytes);
      };
      const newNames = Buffer.concat([names, Buffer.from(`${name}\0`)]);
      const added = Buffer.alloc(SECTION.size);
      added.writeUInt32LE(names.length, SECTION.name);
      added.writeUInt32LE(SHT_PROGBITS, SECTION.type);
      added.writeBigUInt64LE(SHF_EXCLUDE, SECTION.flags);
      added.writeBigUInt64LE(1n, SECTION_ALIGNMENT);
      place(added, file.length, contents.length);

      const end = file.length + contents.length + newNames.length;
      const padding = Buffer.alloc(-end & 7);
      const result = Buffer.concat([file, contents, newNames, padding, table, added]);
      const newStart = end + padding.length;
      const namesHeader = result.subarray(newStart + namesIndex * SECTION.size);
      place(namesHeader, file.length + contents.length, newNames.length);
      result.writeBigUInt64LE(BigInt(newStart), FILE.tableOffset);
      result.writeUInt16LE(count + 1, FILE.sectionCount);
      return result;
    },
  };
}

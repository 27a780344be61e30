// As much of 64-bit little-endian ELF objects as linking needs: reading their sections and global
// symbols, and adding a section.

export interface ElfSymbol {
  readonly name: string;
  /** Its place in the symbol table. */
  readonly index: number;
  readonly defined: boolean;
  /** Whether other shared objects may see it. */
  readonly visible: boolean;
}

const MAGIC = Buffer.from('\x7fELF\x02\x01', 'latin1');
const FILE = { size: 64, type: 16, tableOffset: 40, sectionCount: 60, namesIndex: 62 } as const;
const SECTION = {
  size: 64,
  name: 0,
  type: 4,
  flags: 8,
  offset: 24,
  bytes: 32,
  link: 40,
  info: 44,
  alignment: 48,
  entrySize: 56,
} as const;
const SYMBOL = { size: 24, name: 0, info: 4, other: 5, section: 6 } as const;
const LTO_SYMBOL = { bytes: 14, undefinedKinds: [2, 3] };
const SHT = { progbits: 1, symtab: 2, rela: 4, note: 7, rel: 9, group: 17 } as const;
const SHF = { alloc: 0x2, group: 0x200, exclude: 0x8000_0000 } as const;
const ET_REL = 1;
const GRP_COMDAT = 1;
const SHN_LORESERVE = 0xff00;
const STB_LOCAL = 0;
const STV = { mask: 3, default: 0 } as const;

type Field = Exclude<keyof typeof SECTION, 'size'>;

// Node reads no file of 4 GiB, so the low half of a 64-bit field is all of it.
const get = (header: Buffer, field: Field): number => header.readUInt32LE(SECTION[field]);

function set(header: Buffer, fields: Partial<Record<Field, number>>): void {
  for (const [field, value] of Object.entries(fields))
    header.writeUInt32LE(value, SECTION[field as Field]);
}

const stringAt = (table: Buffer, at: number): string =>
  table.toString('utf8', at, table.indexOf(0, at));
const padding = (length: number): Buffer => Buffer.alloc(-length & 7);

export class ElfObject {
  private constructor(
    private readonly file: Buffer,
    private readonly headers: readonly Buffer[],
    private readonly namesIndex: number,
  ) {}

  /** Undefined for anything else, such as a shared library, LLVM bitcode or a damaged object. */
  static read(file: Buffer): ElfObject | undefined {
    const object = ElfObject.readAny(file);
    return object && file.readUInt16LE(FILE.type) === ET_REL ? object : undefined;
  }

  /** Also takes a program or a shared library, whose sections may only be read. */
  static readAny(file: Buffer): ElfObject | undefined {
    if (file.length < FILE.size || !file.subarray(0, MAGIC.length).equals(MAGIC)) return undefined;
    const start = file.readUInt32LE(FILE.tableOffset);
    const count = file.readUInt16LE(FILE.sectionCount);
    const namesIndex = file.readUInt16LE(FILE.namesIndex);
    const whole = start + count * SECTION.size <= file.length && namesIndex < count;
    if (!whole || count + 1 >= SHN_LORESERVE) return undefined;
    const header = (at: number): Buffer =>
      file.subarray(start + at * SECTION.size, start + (at + 1) * SECTION.size);
    return new ElfObject(
      file,
      Array.from({ length: count }, (_, at) => header(at)),
      namesIndex,
    );
  }

  private contents(index: number): Buffer {
    const header = this.headers[index];
    if (!header) return Buffer.alloc(0);
    return this.file.subarray(get(header, 'offset'), get(header, 'offset') + get(header, 'bytes'));
  }

  private nameOf(header: Buffer): string {
    return stringAt(this.contents(this.namesIndex), get(header, 'name'));
  }

  private get symbolTableIndex(): number {
    return this.headers.findIndex((header) => get(header, 'type') === SHT.symtab);
  }

  section(name: string): Buffer | undefined {
    const index = this.headers.findIndex((header) => this.nameOf(header) === name);
    return index < 0 ? undefined : this.contents(index);
  }

  /** Changes the bytes that were read. The new name may be no longer than the old. */
  renameSection(from: string, to: string): void {
    const header = this.headers.find((each) => this.nameOf(each) === from);
    if (header) this.contents(this.namesIndex).write(`${to}\0`, get(header, 'name'), 'latin1');
  }

  /** The global and weak ones. */
  symbols(): ElfSymbol[] {
    const header = this.headers[this.symbolTableIndex];
    if (!header) return [];
    const [entries, strings] = [
      this.contents(this.symbolTableIndex),
      this.contents(get(header, 'link')),
    ];
    const symbols: ElfSymbol[] = [];
    for (let at = 0; at + SYMBOL.size <= entries.length; at += SYMBOL.size) {
      if (entries.readUInt8(at + SYMBOL.info) >> 4 === STB_LOCAL) continue;
      const name = stringAt(strings, entries.readUInt32LE(at + SYMBOL.name));
      symbols.push({
        name,
        index: at / SYMBOL.size,
        defined: entries.readUInt16LE(at + SYMBOL.section) !== 0,
        visible: (entries.readUInt8(at + SYMBOL.other) & STV.mask) === STV.default,
      });
    }
    return symbols;
  }

  /** Those of an object that GCC compiled with `-flto`, which keeps them in a table of its own. */
  ltoSymbols(): Pick<ElfSymbol, 'name' | 'defined'>[] {
    const table = this.contents(
      this.headers.findIndex((header) => this.nameOf(header).startsWith('.gnu.lto_.symtab')),
    );
    const symbols: Pick<ElfSymbol, 'name' | 'defined'>[] = [];
    // Each entry is a name, the name of its group, and fixed fields that start with its kind.
    for (let at = 0; at < table.length;) {
      const fields = table.indexOf(0, table.indexOf(0, at) + 1) + 1;
      if (fields <= at || fields + LTO_SYMBOL.bytes > table.length) break;
      const defined = !LTO_SYMBOL.undefinedKinds.includes(table.readUInt8(fields));
      symbols.push({ name: stringAt(table, at), defined });
      at = fields + LTO_SYMBOL.bytes;
    }
    return symbols;
  }

  /** Nothing moves: the contents, longer names and a longer table of sections go at the end. */
  private append(
    name: string,
    contents: Buffer,
    fields: Partial<Record<Field, number>>,
    edit?: (header: Buffer, index: number) => void,
  ): Buffer {
    const names = this.contents(this.namesIndex);
    const longerNames = Buffer.concat([names, Buffer.from(`${name}\0`)]);
    const contentsAt = this.file.length + padding(this.file.length).length;
    const namesAt = contentsAt + contents.length;
    const end = namesAt + longerNames.length;

    const headers = this.headers.map((original, index) => {
      const header = Buffer.from(original);
      if (index === this.namesIndex) set(header, { offset: namesAt, bytes: longerNames.length });
      edit?.(header, index);
      return header;
    });
    const added = Buffer.alloc(SECTION.size);
    set(added, { name: names.length, offset: contentsAt, bytes: contents.length, ...fields });
    const result = Buffer.concat([
      this.file,
      padding(this.file.length),
      contents,
      longerNames,
      padding(end),
      ...headers,
      added,
    ]);
    result.writeUInt32LE(end + padding(end).length, FILE.tableOffset);
    result.writeUInt16LE(headers.length + 1, FILE.sectionCount);
    return result;
  }

  /** The object with one more section, which stays out of executables and shared libraries. */
  withExcludedSection(name: string, contents: Buffer): Buffer {
    return this.append(name, contents, { type: SHT.progbits, flags: SHF.exclude, alignment: 1 });
  }

  /** The object with one more section, which linkers keep and join, but which is not loaded. */
  withUnloadedSection(name: string, contents: Buffer): Buffer {
    return this.append(name, contents, { type: SHT.progbits, alignment: 1 });
  }

  /** The object with its code and data in one COMDAT group, of which a linker keeps one copy. */
  asOneGroup(signature: ElfSymbol): Buffer {
    // Linkers merge notes, and prune unwinding tables, by themselves.
    const isPayload = (header: Buffer | undefined): boolean =>
      header !== undefined &&
      (get(header, 'flags') & (SHF.alloc | SHF.group)) === SHF.alloc &&
      get(header, 'type') !== SHT.note &&
      this.nameOf(header) !== '.eh_frame';
    const members = this.headers.flatMap((header, index) => {
      const relocates = get(header, 'type') === SHT.rela || get(header, 'type') === SHT.rel;
      return isPayload(relocates ? this.headers[get(header, 'info')] : header) ? [index] : [];
    });
    const contents = Buffer.alloc(4 * (members.length + 1));
    [GRP_COMDAT, ...members].forEach((word, at) => contents.writeUInt32LE(word, 4 * at));
    const fields = {
      type: SHT.group,
      link: this.symbolTableIndex,
      info: signature.index,
      alignment: 4,
      entrySize: 4,
    };
    return this.append('.group', contents, fields, (header, index) => {
      if (members.includes(index)) set(header, { flags: (get(header, 'flags') | SHF.group) >>> 0 });
    });
  }
}

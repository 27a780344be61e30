// The objects that a link command brings together, whether named, in archives or found by `-l`.
import { readFileSync, realpathSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { readArchive, type Member } from './formats/archive.js';
import { valueOf, type Argument } from './arguments.js';
import { ElfObject } from './formats/elf.js';
import { isFile } from './system/files.js';

export interface LinkedObject extends Member {
  /** Undefined when it is not an ELF object that can be read. */
  readonly elf: ElfObject | undefined;
  readonly defined: readonly string[];
  readonly undefined: readonly string[];
}

export interface LinkedFile {
  readonly path: string;
  /** The words of the command that name it: its path, or `-lname`. */
  readonly spellings: ReadonlySet<string>;
  readonly isArchive: boolean;
  readonly objects: readonly LinkedObject[];
  /** The file's bytes with some of its objects replaced. */
  replacing(replacements: ReadonlyMap<LinkedObject, Buffer>): Buffer;
}

const DEFAULT_FOLDERS = ['/usr/local/lib', '/usr/lib'];

/** What the linker is told, with `-Wl,a,b` taken apart and `-l name` put together. */
function linkerWords(arg: Argument): readonly string[] {
  if (arg.kind === 'input') return [arg.path];
  const [name = '', value = ''] = arg.words;
  if (name === '-Xlinker') return [value];
  if (name.startsWith('-Wl,')) return name.split(',').slice(1);
  return /^-[lL]/.test(name) ? [name.slice(0, 2) + valueOf(arg)] : [name];
}

/** The argument with other paths in place of some of the words that `linkerWords` gives. */
export function respell(arg: Argument, paths: ReadonlyMap<string, string>): Argument {
  const words = linkerWords(arg);
  if (!words.some((word) => paths.has(word))) return arg;
  const replaced = words.flatMap((word) => ['-Xlinker', paths.get(word) ?? word]);
  return { kind: 'option', role: 'link', words: replaced };
}

/** The file that the linker takes for `-lname`. */
function findLibrary(
  name: string,
  folders: readonly string[],
  onlyStatic: boolean,
): string | undefined {
  const suffixes = onlyStatic ? ['a'] : ['so', 'dylib', 'a'];
  const files = name.startsWith(':') ? [name.slice(1)] : suffixes.map((it) => `lib${name}.${it}`);
  return folders.flatMap((folder) => files.map((file) => join(folder, file))).find(isFile);
}

function describe({ name, contents }: Member): LinkedObject {
  const elf = ElfObject.read(contents);
  const listed = elf?.symbols() ?? [];
  const isSlim = listed.some((it) => it.name === '__gnu_lto_slim');
  const symbols = isSlim && elf ? [...listed, ...elf.ltoSymbols()] : listed;
  const names = (defined: boolean): string[] =>
    symbols.filter((it) => it.defined === defined).map((it) => it.name);
  return { name, contents, elf, defined: names(true), undefined: names(false) };
}

export const asLinked = (object: LinkedObject, replacement: Buffer | undefined): LinkedObject =>
  replacement ? describe({ name: object.name, contents: replacement }) : object;

function readLinkedFile(path: string, spellings: ReadonlySet<string>): LinkedFile {
  const contents = readFileSync(path);
  const archive = readArchive(path, contents);
  const members = archive?.members ?? [{ name: basename(path), contents }];
  const objects = members.map(describe);
  return {
    path,
    spellings,
    isArchive: archive !== undefined,
    objects,
    replacing(replacements) {
      const changed = objects.map((object) => replacements.get(object) ?? object.contents);
      return archive?.withContents(changed) ?? Buffer.concat(changed);
    },
  };
}

export const RUNTIME_PREFIX = 'omp2cl_';
const VERSIONED_NAME = /omp2cl_[a-z_]+_v\d/;

/** Objects for link-time optimisation keep their symbols in tables of their own. */
function listsSymbols({ elf, defined }: LinkedObject): boolean {
  return elf !== undefined && !defined.includes('__gnu_lto_slim');
}

/** The only name that a file with no kernels and no checks uses. The reference is weak. */
const TIMER = 'omp2cl_time_construct';

export const hasTimers = ({ contents }: LinkedObject): boolean => contents.includes(TIMER);

export function callsRuntime(object: LinkedObject): boolean {
  if (listsSymbols(object))
    return object.undefined.some((it) => it.startsWith(RUNTIME_PREFIX) && !it.startsWith(TIMER));
  return hasTimers(object)
    ? /omp2cl_(?:begin|resident|callee|register|add_summaries)/.test(
        object.contents.toString('latin1'),
      )
    : object.contents.includes(RUNTIME_PREFIX);
}

/** Whether it calls version 1 of the runtime, whose names have no suffix, and carries no copy. */
export function lacksFirstRuntime(object: LinkedObject): boolean {
  if (!callsRuntime(object)) return false;
  const names = listsSymbols(object) ? object.undefined.join() : object.contents.toString('latin1');
  return (
    /omp2cl_(?:begin|resident|callee)/.test(names) &&
    !VERSIONED_NAME.test(names) &&
    !holdsFirstRuntime(object)
  );
}

export function holdsFirstRuntime(object: LinkedObject): boolean {
  const name = 'omp2cl_list_devices';
  if (listsSymbols(object)) return object.defined.includes(name);
  return object.contents.includes(name) && !object.contents.includes(`${name}_v`);
}

export function isStatic(words: readonly string[]): boolean {
  return words.includes('-static') || words.includes('-static-pie');
}

/** Members of archives that the linker passes over, since named objects define all that they do. */
export function overriddenMembers(files: readonly LinkedFile[]): Set<LinkedObject> {
  const objectsOf = (archives: boolean): LinkedObject[] =>
    files.flatMap((file) => (file.isArchive === archives ? file.objects : []));
  const named = new Set(objectsOf(false).flatMap((object) => object.defined));
  const isSupplied = (name: string): boolean => named.has(name) || name.startsWith(RUNTIME_PREFIX);
  return new Set(objectsOf(true).filter((member) => member.defined.every(isSupplied)));
}

export function linkedFiles(args: readonly Argument[]): LinkedFile[] {
  const words = args.flatMap(linkerWords);
  const folders = [
    ...words.filter((word) => word.startsWith('-L')).map((word) => word.slice(2)),
    ...(process.env.LIBRARY_PATH?.split(delimiter) ?? []),
    ...DEFAULT_FOLDERS,
  ];
  const spellings = new Map<string, Set<string>>();
  let onlyStatic = isStatic(words);
  for (const word of words) {
    if (word === '-Bstatic' || word === '-Bdynamic') onlyStatic = word === '-Bstatic';
    const path = word.startsWith('-l') ? findLibrary(word.slice(2), folders, onlyStatic) : word;
    // A shared library brings its own runtime, and its functions may be replaced after linking.
    if (path === undefined || !isFile(path) || /\.(so(\.\d+)*|dylib)$/.test(path)) continue;
    const key = realpathSync(path);
    spellings.set(key, (spellings.get(key) ?? new Set<string>()).add(word));
  }
  return [...spellings].map(([path, words]) => readLinkedFile(path, words));
}

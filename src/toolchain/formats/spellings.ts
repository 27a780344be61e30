// How GCC and Clang spell their options: which take the next words as values, and the long names that
// stand for short ones. Everything else in omp2cl then sees one spelling of each.

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

const ONE_VALUE = new Set(
  wordsOf(`
  -A -B -D -F -G -I -J -L -MF -MJ -MQ -MT -T -Tbss -Tdata -Ttext -U -V -Xanalyzer -Xassembler -Xclang
  -Xclangas -Xcuda-fatbinary -Xcuda-ptxas -Xlinker -Xmicrosoft-windows-sdk-root -Xpreprocessor
  -Zlinker-input -alias_list -allowable_client -arch -arch_only -arcmt-migrate-report-output -aux-info
  -b -bundle_loader -ccc-arcmt-migrate -ccc-gcc-name -ccc-install-dir -ccc-objcmt-migrate -client_name
  -compatibility_version -current_version -cxx-isystem -darwin-target-variant
  -darwin-target-variant-triple -dependency-dot -dependency-file -dsym-dir -dumpbase -dumpbase-ext
  -dumpdir -dylib_file -dylinker_install_name -e -exported_symbols_list -fdebug-compilation-dir
  -filelist -fintrinsic-modules-path -fmodule-implementation-of -fmodules-user-build-path
  -fnew-alignment -force_load -framework -ftrapv-handler -fxray-instruction-threshold
  -gcc-toolchain -gen-cdb-fragment-path -h -iapinotes-modules -idirafter -iframework
  -iframeworkwithsysroot -imacros -image_base -imultiarch -imultilib -include -include-pch -init
  -install_name -iprefix -iquote -isysroot -isystem -isystem-after -ivfsoverlay -iwithprefix
  -iwithprefixbefore -iwithsysroot -l -lazy_framework -lazy_library -meabi -mllvm -mmlir
  -module-dependency-dir -mthread-model -multiply_defined -multiply_defined_unused -o
  -object-file-name -pagezero_size -read_only_relocs -reexport_framework -reexport_library
  -resource-dir -rpath -seg1addr -seg_addr_table -seg_addr_table_filename -segs_read_only_addr
  -segs_read_write_addr -serialize-diagnostics -specs -stdlib++-isystem -sub_library -sub_umbrella
  -target -u -umbrella -undefined -unexported_symbols_list -vfsoverlay -weak_framework -weak_library
  -weak_reference_mismatches -working-directory -wrapper -x -z
  --CLASSPATH --analyzer-output --bootclasspath --classpath --config --dyld-prefix --encoding --extdirs
  --mhwdiv --no-system-header-prefix --output-class-directory --param --resource
  --serialize-diagnostics --sysroot --system-header-prefix --vfsoverlay`),
);

const SEVERAL_VALUES: Readonly<Record<string, number>> = {
  '-sectobjectsymbols': 2,
  '-segaddr': 2,
  '-sectalign': 3,
  '-sectcreate': 3,
  '-sectorder': 3,
  '-segcreate': 3,
  '-segprot': 3,
};

/** How many of the following words belong to an option in its usual spelling. */
function valueCount(name: string): number {
  if (ONE_VALUE.has(name) || /^-X(arch_|openmp-target|offload-)/.test(name)) return 1;
  return SEVERAL_VALUES[name] ?? 0;
}

function pairsOf(text: string): Map<string, string> {
  return new Map(wordsOf(text).map((pair) => pair.split(':') as [string, string]));
}

/** These take a value, after `=` or as the next word. */
const LONG_WITH_VALUE = pairsOf(`
  --assert:-A --define-macro:-D --dump:-d --dumpbase:-dumpbase --dumpbase-ext:-dumpbase-ext
  --dumpdir:-dumpdir --entry:-e --for-assembler:-Xassembler --for-linker:-Xlinker --force-link:-u
  --imacros:-imacros --include:-include --include-directory:-I --include-directory-after:-idirafter
  --include-prefix:-iprefix --include-with-prefix:-iwithprefix --include-with-prefix-after:-iwithprefix
  --include-with-prefix-before:-iwithprefixbefore --language:-x --library-directory:-L --machine:-m
  --output:-o --prefix:-B --print-file-name:-print-file-name= --print-prog-name:-print-prog-name=
  --rtlib:-rtlib= --specs:-specs= --std:-std= --stdlib:-stdlib= --undefine-macro:-U`);

const LONG_ALONE = pairsOf(`
  --all-warnings:-Wall --ansi:-ansi --assemble:-S --comments:-C --comments-in-macros:-CC --compile:-c
  --debug:-g --dependencies:-M --extra-warnings:-Wextra --include-barrier:-I- --no-line-commands:-P
  --no-standard-includes:-nostdinc --no-standard-libraries:-nostdlib --no-warnings:-w --openmp:-fopenmp
  --no-openmp:-fno-openmp --optimize:-O --pie:-pie --preprocess:-E
  --print-missing-file-dependencies:-MG --shared:-shared --signed-char:-fsigned-char --static:-static
  --static-pie:-static-pie --trace-includes:-H --unsigned-char:-funsigned-char
  --user-dependencies:-MM --verbose:-v --write-dependencies:-MD --write-user-dependencies:-MMD`);

/** GCC also reads `--NAME` as `-fNAME`. These are the families that change what a program means. */
const LONG_FEATURE =
  /^--(no-)?(fast-math|fp-contract=.*|wrapv.*|trapv|strict-(aliasing|overflow)|pack-struct.*|short-(enums|wchar)|(un)?signed-(bitfields|char|zeros)|[a-z-]+-math(-o.*)?|math-errno|sso-struct=.*|single-precision-constant|excess-precision=.*|cx-.*|signaling-nans|lto(=.*)?|sanitize=.*|syntax-only)$/;

/** GCC accepts any start of a long name that only one option has. */
function completed(name: string): string {
  const known = [...LONG_WITH_VALUE.keys(), ...LONG_ALONE.keys(), '--sysroot', '--param'];
  const [only, another] = known.filter((each) => each.startsWith(name));
  return only !== undefined && another === undefined && name.length > 4 ? only : name;
}

/** The option that starts at `at`, in its usual spelling, and how many words it took. */
export function readOption(all: readonly string[], at: number): [words: string[], taken: number] {
  const word = all[at] ?? '';
  const [, start = '', joined] = /^(--[^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  const name = start && joined === undefined ? completed(start) : start || word;
  const [short, value] = [LONG_WITH_VALUE.get(name), joined ?? all[at + 1]];
  if (short !== undefined && value !== undefined)
    return [valueCount(short) ? [short, value] : [short + value], joined === undefined ? 2 : 1];
  const usual =
    (joined === undefined ? LONG_ALONE.get(name) : undefined) ??
    (LONG_FEATURE.test(word) ? `-f${word.slice(2)}` : undefined) ??
    (joined === undefined ? name : word)
      .replace(/^--machine-/, '-m')
      .replace(/^--optimize=/, '-O')
      .replace(/^--debug=/, '-g');
  const words = [usual, ...all.slice(at + 1, at + 1 + valueCount(usual))];
  return [words, words.length];
}

/** Whether the command line ended before the option's value. */
export function lacksValue([name = '', ...values]: readonly string[]): boolean {
  return values.length < valueCount(name) || LONG_WITH_VALUE.has(name);
}

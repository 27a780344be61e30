// Link-time translation. An object whose loops call functions of other files is translated and
// compiled again, now that the units which define them are known. So is one whose host code runs
// between another file's launches, so that data can stay on the device meanwhile, and one that
// needs an earlier release's runtime. The user's objects and archives are never changed: the linker
// gets temporary copies.
import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { auditFault } from '../audit.js';
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import type { Peers } from '../analysis/residency/peers.js';
import { isSignature } from '../analysis/residency/program.js';
import { writesAuxiliaryFiles } from './arguments.js';
import { rejection, type Build } from './compile.js';
import { runCompiler } from './compiler.js';
import { strandedLoops, strictError } from './formats/diagnostics.js';
import { embeddedUnit, type EmbeddedUnit, type Unfinished } from './embedded-unit.js';
import { causeOf, CompilerError, InputError, SettingsError, warn } from './system/errors.js';
import { isFile, scratchFolder } from './system/files.js';
import {
  lacksFirstRuntime,
  overriddenMembers,
  RUNTIME_PREFIX,
  type LinkedFile,
  type LinkedObject,
} from './link-inputs.js';
import { preprocessorArguments, timeless } from './preprocess.js';
import { calleeProvenance, provenanceOf, withProvenance } from './provenance.js';

/** With these an object would choose the programs that a link runs. */
export const RUNS_PROGRAMS =
  /^(-wrapper|-fplugin|-fpass-plugin|--?specs|-B|--prefix|-Xclang|--config|@)/;

const unitOf = ({ elf }: LinkedObject): EmbeddedUnit | undefined => elf && embeddedUnit(elf);

/** The unit as loops of other files see it. */
export function withoutFunctions(unit: Unit, isHidden: (name: string) => boolean): Unit {
  const rest: Partial<Unit> = {
    functions: unit.functions.filter(({ name }) => !isHidden(name)),
    findFunction: (name) => (isHidden(name) ? undefined : unit.findFunction(name)),
  };
  return Object.setPrototypeOf(rest, unit) as Unit;
}

/** Finds the units that define functions, and parses each once. */
class Definitions {
  private readonly owners = new Map<string, LinkedObject[]>();
  private readonly parsed = new Map<LinkedObject, Unit>();

  constructor(
    objects: readonly LinkedObject[],
    private readonly wrapped: ReadonlySet<string>,
  ) {
    for (const object of objects) {
      for (const name of object.defined) {
        this.owners.set(name, [...(this.owners.get(name) ?? []), object]);
      }
    }
  }

  /** With two definitions, or a wrapper, it is the linker that decides what a call runs. */
  private isSettled(name: string): boolean {
    return this.owners.get(name)?.length === 1 && !this.wrapped.has(name);
  }

  isContested(name: string): boolean {
    return this.owners.has(name) && !this.isSettled(name);
  }

  /** The objects, compiled by omp2cl, that hold the only definition of one of the names. */
  providers(names: readonly string[]): LinkedObject[] {
    const objects = names.flatMap((it) => (this.isSettled(it) ? (this.owners.get(it) ?? []) : []));
    return [...new Set(objects)].filter(unitOf);
  }

  unit(object: LinkedObject, parse: (text: UnitInput) => Unit): Unit[] {
    const embedded = unitOf(object);
    const unit = this.parsed.get(object) ?? (embedded && parse(embedded.text()));
    if (!unit) return [];
    this.parsed.set(object, unit);
    return [withoutFunctions(unit, (name) => this.isContested(name))];
  }
}

/** Compiling again reads the headers again, so they must still say what they said. */
function checkReproducible(build: Build, text: UnitInput, directory: string): void {
  const own = new Set(
    build.invocation.args.flatMap((it) => (it.kind === 'option' ? it.words : [])),
  );
  const flag = text.flags.find(
    (it) => (RUNS_PROGRAMS.test(it) && !own.has(it)) || writesAuxiliaryFiles(it),
  );
  if (flag) throw new InputError(`it was compiled with ${flag}`);
  if (!isFile(resolve(directory, text.path))) throw new InputError('its source is no longer there');
  const now = runCompiler(build.compiler, preprocessorArguments(text.path, text.flags), directory);
  if (timeless(now.stdout) !== timeless(text.preprocessed)) {
    throw new InputError('it, its headers or the compiler have changed since it was compiled');
  }
}

async function finish(
  build: Build,
  object: LinkedObject,
  text: UnitInput,
  { undefinedCallees, directory, strict, settings }: Unfinished,
  available: Definitions,
  peers: Peers | undefined,
): Promise<Buffer | undefined> {
  const { parse, translate } = await import('./translator.js');
  const { compileStandIn } = await import('./stand-in.js');
  const unit = parse({ ...text, directory });
  const used = new Set([object]);
  const definitions: Unit[] = [];
  let wanted = available.providers(undefinedCallees);
  let translation;
  // A definition may itself call into a further file.
  do {
    wanted.forEach((provider) => used.add(provider));
    definitions.push(...wanted.flatMap((provider) => available.unit(provider, parse)));
    translation = translate(unit, { definitions, guardMacros: false, settings, peers });
    wanted = available.providers(translation.undefinedCallees).filter((it) => !used.has(it));
  } while (wanted.length > 0);

  const stranded = strandedLoops(translation.loops);
  if (strict && stranded.length > 0) {
    throw new CompilerError(Buffer.from(stranded.map(strictError).join('')), 1);
  }
  // With new callees, even a loop that stays may do so for another reason, which the summary gives.
  const isNew = translation.needsRuntime || definitions.length > 0;
  if (!isNew || translation.output.equals(text.source)) return undefined;
  checkReproducible(build, text, directory);
  const output = join(scratchFolder(), basename(object.name));
  const goal = ['-w', '-c', '-o', output];
  const translated = translation.output;
  const outcome = compileStandIn({ ...build, original: text, translated, goal, directory });
  if (outcome.status !== 0) throw rejection(outcome);
  build.observe?.(text.path, translation.loops, translation.lowered);
  const providers = [...used].slice(1);
  const link = {
    callees: providers.flatMap(({ elf }) => calleeProvenance(elf) ?? []),
    contested: providers.flatMap(({ defined }) =>
      defined.filter((name) => !name.startsWith(RUNTIME_PREFIX) && available.isContested(name)),
    ),
    peers,
  };
  const provenance = provenanceOf(text, directory, { loops: translation.loops, settings, link });
  return withProvenance(readFileSync(output), provenance);
}

function meetsByName(object: LinkedObject, peers: Peers): boolean {
  const { launching, wanted, summarised = [], standIns = [] } = peers;
  return (
    [...launching, ...standIns].some((name) => object.undefined.includes(name)) ||
    [...wanted, ...summarised].some((name) => object.defined.includes(name))
  );
}

function speaksOfPointers({ launching, summarised = [] }: Peers): boolean {
  return [...launching, ...summarised].some(isSignature);
}

/** What the files know of each other, and the objects that would gain from it. */
interface Acquaintance {
  readonly peers: Peers;
  readonly concerned: ReadonlySet<LinkedObject>;
}

/** Undefined, at no cost, for a program in which no file calls into another around its loops. */
async function peersAmong(
  objects: readonly LinkedObject[],
  available: Definitions,
): Promise<Acquaintance | undefined> {
  const told = objects.flatMap((object) => unitOf(object)?.sharing?.peers ?? []);
  const mayMeet = (peers: Peers): boolean =>
    speaksOfPointers(peers) || objects.some((object) => meetsByName(object, peers));
  if (objects.length < 2 || !told.some(mayMeet)) return undefined;
  const { estimatePeers, meetsThroughPointers, parse, settlePeers } =
    await import('./translator.js');
  const concernedBy = (known: Peers): LinkedObject[] =>
    objects.filter(
      (object) =>
        meetsByName(object, known) ||
        (speaksOfPointers(known) &&
          available.unit(object, parse).some((unit) => meetsThroughPointers(unit, known))),
    );
  const peers = settlePeers(told, (known) =>
    concernedBy(known)
      .flatMap((object) => available.unit(object, parse))
      .map((unit) => estimatePeers(unit, known)),
  );
  return { peers, concerned: new Set(concernedBy(peers)) };
}

/** Objects do not say where they were compiled, so that they are the same bytes anywhere. */
function likelyDirectory({ path }: EmbeddedUnit, file: LinkedFile): string {
  const candidates = [process.cwd(), dirname(file.path), dirname(dirname(file.path))];
  return candidates.find((folder) => isFile(resolve(folder, path))) ?? process.cwd();
}

/** New contents for the objects that gain now that the whole program is known. */
export async function translateAcrossFiles(
  build: Build,
  files: readonly LinkedFile[],
  wrapped: ReadonlySet<string>,
): Promise<Map<LinkedObject, Buffer>> {
  const replacements = new Map<LinkedObject, Buffer>();
  const ours = files.flatMap((file) =>
    file.objects.flatMap((object) => {
      const embedded = unitOf(object);
      return embedded ? { file, object, embedded } : [];
    }),
  );
  if (!ours.some(({ embedded }) => embedded.sharing)) return replacements;
  const available = new Definitions(
    files.flatMap(({ objects }) => objects),
    wrapped,
  );
  const acquaintance = await peersAmong(
    ours.map(({ object }) => object),
    available,
  ).catch((error: unknown) => {
    auditUnlessUsers('link time', error);
    return undefined;
  });
  const unused = overriddenMembers(files);
  for (const { file, object, embedded } of ours) {
    if (unused.has(object)) continue;
    const strict =
      embedded.unfinished !== undefined && (embedded.unfinished.strict || build.strict);
    const waits =
      strict || available.providers(embedded.unfinished?.undefinedCallees ?? []).length > 0;
    const gains = lacksFirstRuntime(object) || acquaintance?.concerned.has(object);
    if (!waits && !gains) continue;
    const unfinished = embedded.unfinished ?? {
      undefinedCallees: [],
      directory: likelyDirectory(embedded, file),
      settings: embedded.sharing?.settings ?? build.settings,
    };
    try {
      const contents = await finish(
        build,
        object,
        embedded.text(),
        { ...unfinished, strict },
        available,
        acquaintance?.peers,
      );
      if (contents) replacements.set(object, contents);
    } catch (error) {
      auditUnlessUsers(embedded.path, error);
      // The object is right as it is: its callers and callees only copy more.
      if (!waits) continue;
      if (error instanceof CompilerError || error instanceof SettingsError) throw error;
      const problem = `loops of ${embedded.path} that call other files stay on OpenMP: ${causeOf(error)}`;
      if (strict) throw new InputError(problem);
      warn(problem);
    }
  }
  return replacements;
}

function auditUnlessUsers(place: string, error: unknown): void {
  if (!(error instanceof InputError || error instanceof CompilerError)) auditFault(place, error);
}

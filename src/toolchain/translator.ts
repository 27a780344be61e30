// The door from files to the compiler proper. Importing it loads the parser and every pass, so the
// build step does that only for a file that has parallel loops.
import { parseUnit } from '../frontend/parse.js';
import { SourceError } from '../frontend/source/span.js';
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import { translateUnit, type Translation } from '../pipeline.js';
import { ModelError, parseModel, type Model } from '../cost/model/model.js';
import type { Peers } from '../analysis/residency/peers.js';
import { IllegalSchedule } from '../schedule/schedule.js';
import { applyTuning } from './apply-tuning.js';
import { userCompiler } from './compiler.js';
import { InputError, SettingsError, warn } from './system/errors.js';
import { readUnit } from './preprocess.js';
import type { Settings } from './formats/settings.js';

export { estimatePeers, meetsThroughPointers, settlePeers } from '../analysis/residency/peers.js';

export interface Context {
  /** Other files of the program, whose functions loops may call. */
  readonly definitions: readonly Unit[];
  /** Whether the output may later be compiled with other macro values than it was translated with. */
  readonly guardMacros: boolean;
  readonly settings: Settings;
  readonly peers?: Peers | undefined;
}

export function parse(text: UnitInput): Unit {
  const packing = text.flags.find((flag) => flag.startsWith('-fpack-struct'));
  if (packing) throw new InputError(`${packing} would change the runtime's own structs`);
  try {
    return parseUnit(text);
  } catch (error) {
    throw error instanceof SourceError ? new InputError(error.message) : error;
  }
}

/** Preprocesses a file with `-fopenmp` and the flags, and parses it. */
export function loadUnit(path: string, flags: readonly string[] = []): Unit {
  return parse(readUnit(userCompiler(), path, ['-fopenmp', ...flags]));
}

function modelOf({ model }: Settings): Model | undefined {
  try {
    return model && parseModel(model.text, model.path);
  } catch (error) {
    if (!(error instanceof ModelError)) throw error;
    warn(`${error.message}; using the built-in model`);
    return undefined;
  }
}

export function translate(
  unit: Unit,
  { definitions, guardMacros, settings, peers }: Context,
): Translation {
  const tuning = settings.tuning && applyTuning(settings.tuning, unit);
  try {
    const translation = translateUnit(unit, {
      definitions,
      guardMacros,
      // What `translate` writes for others to build is left as it is wherever it can be.
      alwaysTimes: !guardMacros,
      tuning,
      peers,
      native: settings.native,
      model: modelOf(settings),
    });
    translation.faults.forEach(warn);
    return translation;
  } catch (error) {
    if (!(error instanceof IllegalSchedule)) throw error;
    throw new SettingsError(`${settings.tuning?.path}: ${error.message}`);
  }
}

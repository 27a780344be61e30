// What the files of one program must know of each other to keep data on the device across calls.
// It guides where checks go. The runtime confirms each call, so a wrong entry costs only copies.
import type { Unit } from '../../frontend/tree/unit.js';
import { findHelpers, type Helpers } from './self-checking.js';
import { isMpiName } from './mpi.js';
import { CallGraph } from './program.js';
import { findSummaries, type Summaries } from './summaries.js';

/** Names of functions with external linkage, and signatures, which stand for calls through pointers. */
export interface Peers {
  /** These may launch kernels, so their callers should make checks. */
  readonly launching: readonly string[];
  /** These are called between launches, so they should make their own. */
  readonly wanted: readonly string[];
  /** So are these, perhaps from hot loops, so they should have summaries. Older objects list none. */
  readonly summarised?: readonly string[];
  /** MPI's functions that the program itself defines, as a build without MPI does. */
  readonly standIns?: readonly string[];
}

export const NO_PEERS: Peers = { launching: [], wanted: [] };

/** The parts that the functions of a unit play, given what other files have told it. */
export interface Roles {
  readonly helpers: Helpers;
  readonly summaries: Summaries;
  /** What other files should know of this one. */
  readonly peers: Peers;
}

export function rolesIn(program: CallGraph, others: Peers): Roles {
  const helpers = findHelpers(program, new Set(others.wanted));
  const summaries = findSummaries(program, new Set(others.summarised), helpers.chosen);
  const launching = [...program.unit.functions, ...program.addressed]
    .filter((each) => program.isLaunching(each))
    .flatMap((each) => program.namesOf(each));
  const peers = {
    launching: [...new Set(launching)],
    wanted: [...helpers.wanted],
    summarised: [...summaries.needed],
    standIns: [...summaries.chosen].map(({ name }) => name).filter(isMpiName),
  };
  return { helpers, summaries, peers };
}

function estimatedProgram(unit: Unit, known: Peers): CallGraph {
  const sites = new Set(unit.loops.map(({ statement }) => statement));
  return new CallGraph(unit, sites, known);
}

/** What a unit would tell the others if all its loops were translated. Far cheaper than finding out. */
export function estimatePeers(unit: Unit, known: Peers): Peers {
  return rolesIn(estimatedProgram(unit, known), known).peers;
}

const programsAlone = new WeakMap<Unit, CallGraph>();

/** Whether the unit is at either end of a call through a pointer that the peers speak of. */
export function meetsThroughPointers(unit: Unit, known: Peers): boolean {
  const program = programsAlone.get(unit) ?? estimatedProgram(unit, NO_PEERS);
  programsAlone.set(unit, program);
  const offered = [...program.addressed].filter(({ definition }) => definition);
  return (
    known.launching.some((name) => program.calledSignatures.has(name)) ||
    offered.some((each) => program.namesOf(each).some((name) => known.summarised?.includes(name)))
  );
}

/** Grows `start` until no file has more to tell. */
export function settlePeers(
  start: readonly Peers[],
  tell: (known: Peers) => readonly Peers[],
): Peers {
  const union = (all: readonly Peers[]): Peers => ({
    launching: [...new Set(all.flatMap(({ launching }) => launching))],
    wanted: [...new Set(all.flatMap(({ wanted }) => wanted))],
    standIns: [...new Set(all.flatMap(({ standIns = [] }) => standIns))],
    summarised: [...new Set(all.flatMap(({ summarised = [] }) => summarised))],
  });
  const size = (peers: Peers): number => Object.values(peers).flat().length;
  for (let known = union(start); ;) {
    const more = union([known, ...tell(known)]);
    if (size(more) === size(known)) return known;
    known = more;
  }
}

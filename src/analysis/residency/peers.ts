// What the files of one program must know of each other to keep data on the device across calls.
// It guides where checks go. The runtime confirms each call, so a wrong entry costs only copies.
import type { Unit } from '../../frontend/tree/unit.js';
import { findHelpers, type Helpers } from './self-checking.js';
import { CallGraph } from './program.js';

/** Names of functions with external linkage. */
export interface Peers {
  /** These may launch kernels, so their callers should make checks. */
  readonly launching: readonly string[];
  /** These are called between launches, so they should make their own. */
  readonly wanted: readonly string[];
}

export const NO_PEERS: Peers = { launching: [], wanted: [] };

export function peersOf(program: CallGraph, { wanted }: Helpers): Peers {
  const launching = program.unit.functions
    .filter(
      (each) => each.linkage === 'external' && each.name !== 'main' && program.isLaunching(each),
    )
    .map(({ name }) => name);
  return { launching, wanted: [...wanted] };
}

/** What a unit would tell the others if all its loops were translated. Far cheaper than finding out. */
export function estimatePeers(unit: Unit, known: Peers): Peers {
  const sites = new Set(unit.loops.map(({ statement }) => statement));
  const program = new CallGraph(unit, sites, new Set(known.launching));
  return peersOf(program, findHelpers(program, new Set(known.wanted)));
}

/** Grows `start` until no file has more to tell. */
export function settlePeers(
  start: readonly Peers[],
  tell: (known: Peers) => readonly Peers[],
): Peers {
  const union = (all: readonly Peers[]): Peers => ({
    launching: [...new Set(all.flatMap(({ launching }) => launching))],
    wanted: [...new Set(all.flatMap(({ wanted }) => wanted))],
  });
  const size = ({ launching, wanted }: Peers): number => launching.length + wanted.length;
  for (let known = union(start); ;) {
    const more = union([known, ...tell(known)]);
    if (size(more) === size(known)) return known;
    known = more;
  }
}

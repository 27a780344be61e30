// A gang is one vector's worth of consecutive iterations. This holds its storage, which is a vector
// for each varying variable and a wider copy of each private array, and the way to run anything
// that has no vector form: one lane at a time.

import { assign, forEach, read, when } from '../../../ir/build.js';
import type { DeviceMemory, Memory } from '../../../ir/memory.js';
import type { Body, Statement } from '../../../ir/statement.js';
import {
  accessesOf,
  mapPlaces,
  readsOf,
  substitute,
  variablesRead,
  writesOf,
} from '../../../ir/uses.js';
import type { Place } from '../../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../../symbolic/polynomial.js';
import { bytesOf, newVariable, type Variable } from '../../../symbolic/variable.js';
import type { Divergence, Iterations } from './divergence.js';
import { extract, lanes, mostLanes, newVector, vector, type LaneBytes } from './lanes.js';

/** The lanes that are running: at least one. Undefined stands for all. */
export type Mask = Variable | undefined;

interface Widened {
  readonly memory: DeviceMemory;
  /** The size of one lane's part, if lanes lie end to end rather than element by element. */
  readonly laneStride: Polynomial | undefined;
}

export class Gang {
  readonly counter: Variable;
  private readonly vectors = new Map<Variable, Variable>();
  private readonly widened = new Map<Memory, Widened>();

  /** `first` is the counter's value in lane 0. */
  constructor(
    { counter, body, own }: Iterations,
    readonly first: Variable,
    readonly divergence: Divergence,
    readonly laneBytes: LaneBytes,
  ) {
    this.counter = counter;
    const accesses = own.size > 0 ? accessesOf(body) : [];
    for (const memory of own) {
      if (memory.kind !== 'private') continue;
      // Bytes that are read at two sizes must stay together.
      const sizes = accesses.filter((each) => each.memory === memory).map((a) => bytesOf(a.type));
      const laneStride = new Set(sizes).size > 1 ? memory.bytes.ceilDiv(8).times(8) : undefined;
      const bytes = (laneStride ?? memory.bytes).times(mostLanes(laneBytes));
      this.widened.set(memory, { memory: { ...memory, bytes }, laneStride });
    }
  }

  vectorOf(variable: Variable): Variable {
    let found = this.vectors.get(variable);
    if (!found) this.vectors.set(variable, (found = newVector(variable.name, variable.type)));
    return found;
  }

  /** Whether each lane has its own copy of a memory. */
  isWidened(memory: Memory): boolean {
    return this.widened.has(memory);
  }

  /** Whether a memory holds the same element of all lanes side by side. */
  interleaves(memory: Memory): boolean {
    const widened = this.widened.get(memory);
    return widened !== undefined && !widened.laneStride;
  }

  /** Where one lane finds a place. */
  inLane<T extends Place>(place: T, lane: Operand): T {
    const offset = place.offset.at(this.counter, poly(this.first).plus(lane));
    const widened = this.widened.get(place.memory);
    if (!widened) return { ...place, offset };
    const { memory, laneStride } = widened;
    return laneStride
      ? { ...place, memory, offset: laneStride.times(lane).plus(offset) }
      : {
          ...place,
          memory,
          offset: offset.times(lanes).plus(poly(lane).times(bytesOf(place.type))),
        };
  }

  /** The bytes from one lane's place to the next one's, if that is the same for all. */
  strideOf(place: Place): Polynomial | undefined {
    const stride = this.divergence.strideOf(place.offset);
    const widened = this.widened.get(place.memory);
    if (!stride || !widened) return stride;
    return widened.laneStride?.plus(stride) ?? stride.times(lanes).plus(bytesOf(place.type));
  }

  /** Runs scalar code for each of the first `count` lanes in turn, with that lane's variables. */
  inOrder(body: Body, count: Polynomial): Statement {
    const lane = newVariable('lane', 'long');
    const fetched = [...variablesRead(body)].filter(
      (each) => each !== this.counter && this.divergence.varying.has(each),
    );
    const scalar = substitute(
      mapPlaces(body, (access) => this.inLane(access, lane)),
      (each) => (each === this.counter ? poly(this.first).plus(lane) : undefined),
    );
    const fetches = fetched.map((each) => assign(each, extract(this.vectorOf(each), lane)));
    return forEach(lane, 0, count, [...fetches, ...scalar]);
  }

  /** Runs a statement that has no bodies for each running lane in turn. */
  laneByLane(statement: Statement, mask: Mask): Statement {
    const lane = newVariable('lane', 'long');
    const written = writesOf(statement);
    const fetched = [...readsOf(statement)].filter(
      (each) =>
        each !== this.counter && this.divergence.varying.has(each) && !written.includes(each),
    );
    const [scalar = statement] = substitute(
      mapPlaces([statement], (access) => this.inLane(access, lane)),
      (each) => (each === this.counter ? poly(this.first).plus(lane) : undefined),
    );
    const kept = (variable: Variable, value = read(variable)): Statement => {
      const target = this.vectorOf(variable);
      return assign(target, vector('insert', target.type, read(target), read(lane), value));
    };
    const body: Body = [
      ...fetched.map((each) => assign(each, extract(this.vectorOf(each), lane))),
      ...(scalar.kind === 'assign'
        ? [kept(scalar.variable, scalar.value)]
        : [scalar, ...written.map((each) => kept(each))]),
    ];
    const isPlain = scalar.kind === 'assign' || scalar.kind === 'store';
    const guarded = mask ? when(extract(mask, lane), body) : body;
    return { ...forEach(lane, 0, lanes, guarded), unrolled: isPlain && !mask };
  }
}

// Lets the host take the last step of a reduction:
//
//   finish: sum += total      becomes      finish: totals[0] = total;      host: sum += totals[0]
//
// The operands and their order stay the same, and so do the bits.

import { forEach, place } from '../../ir/build.js';
import type { ParallelLoop } from '../../ir/loop.js';
import type { DeviceMemory, HostMemory } from '../../ir/memory.js';
import type { HostFold, Kernel } from '../../ir/plan.js';
import type { Body, Reduction } from '../../ir/statement.js';
import { someNodeIn, someStatement } from '../../ir/traverse.js';
import { accessesOf, mapPlaces } from '../../ir/uses.js';
import type { Place, Value } from '../../ir/value.js';
import { poly, type Operand, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, newVariable } from '../../symbolic/variable.js';
import { Accumulator, type Cells } from './combining.js';
import { spread } from './plain.js';
import type { Finishing } from './reductions.js';

/** Lowering introduces these, so the program may not link the library that has them. */
const UNLINKED_FUNCTIONS = /^(exp10|ilogb|trunc)$/;

export function mayNotLink(node: Value): boolean {
  return node.kind === 'call' && UNLINKED_FUNCTIONS.test(node.name);
}

/** Whether kernels only deliver to it: a copy made at the site, or the target of a reduction. */
export function isResult(memory: HostMemory, { inputs, reductions, root }: ParallelLoop): boolean {
  if (inputs.find(({ variable }) => variable === memory.base)?.source.kind === 'result')
    return true;
  const isTarget = reductions.some(({ target, fields }) =>
    fields.some((field) => (field.target ?? target) === memory),
  );
  return isTarget && accessesOf([root]).every((access) => access.memory !== memory);
}

/** Whether the host can fold it. A target that the loop also accesses stays on the device. */
function hostCanFold({ target, fields, combine }: Reduction, loop: ParallelLoop): boolean {
  const targets = fields.map((field) => field.target ?? target);
  return (
    targets.every((each) => isResult(each, loop)) &&
    accessesOf([loop.root]).every(({ memory }) => !targets.some((each) => each === memory)) &&
    !someNodeIn(combine, mayNotLink)
  );
}

export interface ForHost {
  readonly work: readonly Kernel[];
  readonly finishing: readonly Kernel[];
  readonly fold: Pick<HostFold, 'totals' | 'body'>;
}

/** A variant's two stages, with all the totals that the host can fold left for it. */
export function withTotalsForHost(
  work: readonly Kernel[],
  finishing: readonly Finishing[],
  loop: ParallelLoop,
): ForHost | undefined {
  const staged = finishing.flatMap((stage) =>
    stage.reductions
      .filter((each) => hostCanFold(each, loop))
      .map((reduction) => ({ stage, reduction })),
  );
  const atomic = loop.reductions.filter(
    (each) => hostCanFold(each, loop) && isUpdatedAtomically(each, work, loop),
  );
  if (atomic.length + staged.length === 0) return undefined;
  const totals = new Totals([...atomic, ...staged.map(({ reduction }) => reduction)]);
  const totalling = (stage: Finishing): Kernel =>
    stage.kernel((sum, element) => {
      const at = staged.findIndex(
        (each) => each.stage === stage && each.reduction === sum.reduction,
      );
      return at < 0 ? sum.deliver(element) : sum.store(totals.cells(atomic.length + at, element));
    });
  return {
    work: withAtomicsOnTotals(work, atomic, totals),
    finishing: finishing.map(totalling),
    fold: { totals: totals.memory, body: totals.fold() },
  };
}

/** Whether `withAtomicSections` has taken it, and its target serves no other reduction. */
function isUpdatedAtomically(
  reduction: Reduction,
  work: readonly Kernel[],
  loop: ParallelLoop,
): boolean {
  const {
    target,
    elementBytes,
    fields: [field],
  } = reduction;
  return (
    field !== undefined &&
    !field.target &&
    !field.stride &&
    bytesOf(field.type) === elementBytes &&
    loop.reductions.every((other) => other === reduction || other.target !== target) &&
    work.some(({ body }) =>
      someStatement(body, (each) => each.kind === 'atomic' && each.memory === target),
    )
  );
}

/** `sections` are the first of the totals. A kernel sets each to the identity beforehand. */
function withAtomicsOnTotals(
  work: readonly Kernel[],
  sections: readonly Reduction[],
  totals: Totals,
): readonly Kernel[] {
  if (sections.length === 0) return work;
  const clearing = sections.map((reduction, at) => {
    const [element, identity] = [newVariable('element', 'long'), new Accumulator(reduction)];
    const body = [...identity.reset(), ...identity.store(totals.cells(at, element))];
    return spread('clear', forEach(element, 0, reduction.length, body));
  });
  const moved = (access: Place): Pick<Place, 'memory' | 'offset'> => {
    const at = sections.findIndex(({ target }) => target === access.memory);
    const [section, field] = [sections[at], sections[at]?.fields[0]];
    if (!section || !field) return access;
    const { memory, offset } = totals.cells(at, 0)(field);
    return { memory, offset: offset.plus(access.offset).minus(section.start) };
  };
  const updating = work.map((kernel) => ({ ...kernel, body: mapPlaces(kernel.body, moved) }));
  return updating.toSpliced(work.filter(({ repacks }) => repacks).length, 0, ...clearing);
}

/** Each array of totals starts at a multiple of this. */
const ALIGNMENT = 8;

/** The totals of some reductions, end to end, with one array for each field. */
class Totals {
  readonly memory: DeviceMemory;
  private readonly starts: readonly (readonly Polynomial[])[];

  /** A reduction comes once for each kernel that contributes to it. */
  constructor(private readonly reductions: readonly Reduction[]) {
    let bytes = poly(0);
    this.starts = reductions.map(({ fields, length }) =>
      fields.map(({ type }) => {
        const start = bytes;
        bytes = bytes.plus(length.max(1).times(bytesOf(type)).ceilDiv(ALIGNMENT).times(ALIGNMENT));
        return start;
      }),
    );
    this.memory = { kind: 'temporary', name: 'totals', bytes, isTotals: true };
  }

  cells(at: number, element: Operand): Cells {
    return (field) => {
      const start = this.starts[at]?.[this.reductions[at]?.fields.indexOf(field) ?? -1];
      if (!start) throw new Error('a field has no place among the totals');
      return place(this.memory, start.plus(poly(element).times(bytesOf(field.type))), field.type);
    };
  }

  /** What the host runs. */
  fold(): Body {
    return this.reductions.flatMap((reduction, at) => {
      const sum = new Accumulator(reduction, '_total');
      const folding = (element: Operand): Body => [
        ...sum.load(this.cells(at, element)),
        ...sum.deliver(element),
      ];
      if (reduction.length.equals(1)) return folding(0);
      const element = newVariable('element', 'long');
      return [forEach(element, 0, reduction.length, folding(element))];
    });
  }
}

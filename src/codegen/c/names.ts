// Identifiers for a kernel: the user's own, unless OpenCL C or an enclosing scope has taken them.

const RESERVED = new Set(
  `auto break case const continue default do else enum extern for goto if inline register restrict
  return signed sizeof static struct switch typedef union unsigned void volatile while asm typeof
  global local constant private generic kernel read_only write_only read_write uniform pipe
  complex imaginary true false main vec_step kernel_exec printf barrier mem_fence
  size_t ptrdiff_t intptr_t uintptr_t sampler_t event_t queue_t ndrange_t clk_event_t reserve_id_t
  memory_order memory_scope min max abs select bitselect any all shuffle shuffle2 locate segments
  NAN INFINITY MAXFLOAT NULL`.split(/\s+/),
);

const RESERVED_FAMILIES = new RegExp(
  [
    String.raw`^(bool|u?char|u?short|u?int|u?long|u?longlong|half|float|double|quad)(n|\d+(x\d+)?)?$`,
    String.raw`^(as|convert|any|unaligned)_(u?char|u?short|u?int|u?long|float|double)`,
    String.raw`^(get_(global|local|group|num|work)|atomic|atom|cl|cles|omp2cl|memory_order|memory_scope)_`,
    String.raw`^(vload|vstore|image\dd)`,
    // Implementations define macros of their own beyond the standard's, all of this shape.
    String.raw`^[A-Z][A-Z\d]*_[A-Z\d_]+$`,
  ].join('|'),
);

/** A name that OpenCL C accepts, as near to this one as can be. */
export function legalName(wanted: string): string {
  const plain = wanted.normalize('NFD').replace(/\p{M}/gu, '');
  const name = plain.replace(/\W+/g, '_').replace(/^_+|_+$/g, '');
  if (!/^[a-z]/i.test(name)) return `v${name}`;
  return RESERVED.has(name) || RESERVED_FAMILIES.test(name) ? `my_${name}` : name;
}

/** Hands out names that hide no other. Those of a scope are free again after it. */
export class Names {
  private readonly taken: Set<string>;
  private scope: string[] = [];
  /** Where the search for each name last ended. It holds until a name is freed. */
  private readonly latest = new Map<string, { stem: string; count: number }>();

  constructor(alreadyTaken: Iterable<string> = []) {
    this.taken = new Set(alreadyTaken);
  }

  fresh(wanted: string): string {
    const { stem, count: last } = this.latest.get(wanted) ?? { stem: legalName(wanted), count: 1 };
    let count = last;
    let name = count > 1 ? `${stem}_${count}` : stem;
    while (this.taken.has(name)) name = `${stem}_${++count}`;
    this.latest.set(wanted, { stem, count });
    this.taken.add(name);
    this.scope.push(name);
    return name;
  }

  scoped<T>(run: () => T): T {
    const outer = this.scope;
    this.scope = [];
    const result = run();
    for (const name of this.scope) this.taken.delete(name);
    if (this.scope.length > 0) this.latest.clear();
    this.scope = outer;
    return result;
  }
}

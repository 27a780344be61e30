// Prints inspector steps as the body of a C function that has the loop's values in `v`.

import {
  visitSteps,
  type Inspect,
  type InspectorAction,
  type Step,
  type Touch,
  type Window,
} from '../../analysis/footprint/inspector.js';
import { isProgramData } from '../../ir/memory.js';
import { machine } from '../../ir/plan.js';
import type { Place } from '../../ir/value.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { bytesOf, type Variable } from '../../symbolic/variable.js';
import { conditional, primary, type Code } from '../c/code.js';
import { BodyPrinter } from './body.js';
import type { Slots } from './slots.js';
import { cTypeOf, stringLiteral } from '../c/text.js';
import { CarefulPrinter } from '../c/host-values.js';
import { SharedTerms } from '../c/shared-terms.js';
import type { Jumps } from '../c/statements.js';

/** No machine has addresses of more bits. */
const ADDRESS_SIZE = 2n ** 57n;

/** An address slice may fill a private array under conditions that were dropped, so subscripts are checked. */
class InspectorValues extends CarefulPrinter {
  override place(place: Place): Code {
    const { memory, offset, type } = place;
    if (isProgramData(memory)) return super.place(place);
    return super.place({ ...place, offset: offset.min(memory.bytes.minus(bytesOf(type))).max(0) });
  }
}

export class InspectorPrinter extends BodyPrinter<InspectorAction> {
  readonly values = new InspectorValues();

  private readonly spans: string[] = [];
  /** Reports the ranges that loops have gathered. */
  readonly closing: string[] = [];

  /** Outside an inspector, loads only make the host's copy current. */
  constructor(
    slots: Slots,
    private readonly inInspector: boolean,
  ) {
    super(slots);
    const { inputs, root } = slots.loop;
    for (const { variable, source } of inputs) {
      const isPointer = source.kind === 'value' && source.declaration.type.kind === 'pointer';
      if (isPointer || ['address', 'result', 'table'].includes(source.kind)) {
        this.values.sizes.set(variable, ADDRESS_SIZE);
      }
    }
    for (const small of [machine.units, machine.vectorBytes])
      this.values.sizes.set(small, 2n ** 31n);
    for (const end of [machine.begin, machine.end]) this.values.bound(end, root.from, root.to);
  }

  /** From now on long terms get names. `steps` are all that will be printed. */
  shareTerms(steps: readonly Step[]): void {
    const carried = new Set<Variable>();
    visitSteps(steps, (loop) => {
      if (loop.kind !== 'for' && loop.kind !== 'forever') return;
      visitSteps(loop.body, (step) => step.kind === 'assign' && carried.add(step.variable));
    });
    this.values.shared = new SharedTerms(this.values.names, carried);
  }

  /** A line that was just printed, after the terms that it is the first to use. */
  withTerms(line: string): string[] {
    return [...(this.values.shared?.takeDefinitions() ?? []), line];
  }

  protected override line(text: string): void {
    for (const each of this.withTerms(text)) super.line(each);
  }

  protected override nested(steps: readonly Step[], jumps: Jumps): void {
    const { shared } = this.values;
    if (shared) shared.scoped(() => super.nested(steps, jumps));
    else super.nested(steps, jumps);
  }

  /** No term can be defined in the middle of `else if`. */
  protected override declareNothing(): boolean {
    return !this.values.shared;
  }

  override declarations(): string[] {
    const spans = this.spans.map((name) => `omp2cl_span ${name} = OMP2CL_NO_SPAN;`);
    return [...super.declarations(), ...spans];
  }

  /** A size or a count, held within `long long`. */
  count(value: Polynomial): string {
    const { text } = this.values.exact(value);
    return !this.values.isModest(value) ? `omp2cl_clamp(${text})` : text;
  }

  protected override loopHead(counter: Variable, from: Polynomial, to: Polynomial): string {
    this.values.bound(counter, from, to);
    return super.loopHead(counter, from, to);
  }

  protected action(action: InspectorAction): string[] {
    const { values } = this;
    switch (action.kind) {
      case 'define': {
        const { variable, value } = action;
        return [
          `const ${cTypeOf(variable.type)} ${values.nameOf(variable)} = ${this.text(value)};`,
        ];
      }
      case 'assign': {
        const lines = this.update(action);
        values.shared?.forget(action.variable);
        return lines;
      }
      case 'store':
        return this.update(action);
      case 'peek': {
        const { variable, place, besideStores } = action;
        const [name, address] = [
          values.nameOf(variable),
          values.address(place.memory, place.offset),
        ];
        const beside =
          besideStores && isProgramData(place.memory) ? this.slots.indexOf(place.memory) : -1;
        return [
          `${cTypeOf(place.type)} ${name};`,
          `omp2cl_peek(footprint, &${name}, ${address.text}, sizeof ${name}, ${beside});`,
        ];
      }
      case 'inspect':
        return [this.inspect(action)];
      case 'touch':
        return [this.touch(action)];
      case 'giveUp':
        return [action.unlessForced ? 'if (!omp2cl_is_forced()) return 0;' : 'return 0;'];
      case 'findObjects':
        return this.findObjects(action.windows, action.found);
    }
  }

  private findObjects(windows: readonly Window[], found: Variable): string[] {
    const { values, slots } = this;
    const calls = windows.map(
      ({ memory, low }) =>
        `omp2cl_find_window(footprint, ${values.exact(poly(memory.base)).text}, &v[${slots.slotOf(low)}])`,
    );
    const ends = windows.flatMap(({ low, high }) => [low, high]);
    for (const end of ends) values.shared?.forget(end);
    return [
      `const int ${values.nameOf(found)} = ${calls.join(' && ')};`,
      ...ends.map((end) => `${values.nameOf(end)} = ${slots.read(end)};`),
    ];
  }

  private inspect({ memory, low, high, besideStores }: Inspect): string {
    const [start, end] = [low, high].map((offset) => this.values.address(memory, offset).text);
    if (!this.inInspector) {
      const { file, line } = this.slots.loop.span;
      return `omp2cl_reading(${start}, ${this.count(high.minus(low))}, ${stringLiteral(`${file}:${line}`)});`;
    }
    const rest = `${start}, ${end}, ${besideStores ? this.slots.indexOf(memory) : -1}`;
    if (this.depth === 0 || memory.kind === 'indirect')
      return `if (!omp2cl_inspect(footprint, ${rest})) return 0;`;
    return `if (!omp2cl_inspect_more(footprint, &${this.span(`${memory.name}_seen`)}, ${rest})) return 0;`;
  }

  private touch({
    memory,
    low,
    high,
    reads,
    writes,
    dense,
    speculative,
    isPointee,
  }: Touch): string {
    const flags = [
      ...(reads ? ['OMP2CL_READ'] : []),
      ...(writes ? ['OMP2CL_WRITE'] : []),
      ...(isPointee ? ['OMP2CL_POINTEE'] : speculative ? ['OMP2CL_SPECULATIVE'] : []),
    ];
    const isSparse = dense.kind === 'constant' && !dense.value;
    if (dense.kind !== 'constant') {
      flags.push(
        `(${conditional(this.values.value(dense), primary('OMP2CL_DENSE'), primary('0')).text})`,
      );
    } else if (!isSparse) flags.push('OMP2CL_DENSE');
    const base = memory.kind === 'host' ? this.values.exact(poly(memory.base)).text : '0';
    const ends = [low, high].map((end) => this.values.exact(end).text).join(', ');
    const report = (range: string): string =>
      `omp2cl_touch_at(footprint, ${this.slots.indexOf(memory)}, ${base}, ${range}, ${flags.join(' | ')});`;
    // What lies between two accesses from one base is in the same object, so one range will do.
    if (this.depth === 0 || memory.kind === 'indirect' || !isSparse) return report(ends);
    const span = this.span(`${memory.name}_span`);
    this.closing.push(report(`${span}.omp2cl_low, ${span}.omp2cl_high`));
    return `omp2cl_widen(&${span}, ${ends});`;
  }

  private span(wanted: string): string {
    const name = this.values.names.fresh(wanted);
    this.spans.push(name);
    return name;
  }
}

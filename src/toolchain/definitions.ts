// The functions that the objects of one link define, and the units that they come from.
import type { Unit, UnitInput } from '../frontend/tree/unit.js';
import { keyOf } from './cache/store.js';
import { embeddedUnit, type EmbeddedUnit } from './formats/embedded-unit.js';
import { RUNTIME_PREFIX, type LinkedObject } from './link-inputs.js';

export const unitOf = ({ elf }: LinkedObject): EmbeddedUnit | undefined => elf && embeddedUnit(elf);

/** The unit as loops of other files see it. */
export function withoutFunctions(unit: Unit, isHidden: (name: string) => boolean): Unit {
  const rest: Partial<Unit> = {
    functions: unit.functions.filter(({ name }) => !isHidden(name)),
    findFunction: (name) => (isHidden(name) ? undefined : unit.findFunction(name)),
  };
  return Object.setPrototypeOf(rest, unit) as Unit;
}

/** Finds the units that define functions, and parses each once. */
export class Definitions {
  private readonly owners = new Map<string, LinkedObject[]>();
  private readonly parsed = new Map<LinkedObject, { whole: Unit; seen: Unit }>();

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

  private isContested(name: string): boolean {
    return this.owners.has(name) && !this.isSettled(name);
  }

  /** The functions of these objects that the program defines twice, or wraps. */
  contestedIn(objects: readonly LinkedObject[]): string[] {
    return objects.flatMap(({ defined }) =>
      defined.filter((name) => !name.startsWith(RUNTIME_PREFIX) && this.isContested(name)),
    );
  }

  /** Stands for the objects as other files see them. */
  digestOf(objects: readonly LinkedObject[]): string {
    return keyOf(this.contestedIn(objects), ...objects.map(({ contents }) => contents));
  }

  /** The objects, compiled by omp2cl, that hold the only definition of one of the names. */
  providers(names: readonly string[]): LinkedObject[] {
    const objects = names.flatMap((it) => (this.isSettled(it) ? (this.owners.get(it) ?? []) : []));
    return [...new Set(objects)].filter(unitOf);
  }

  /** The whole of an object's unit, if it has been parsed. */
  parsedUnit(object: LinkedObject): Unit | undefined {
    return this.parsed.get(object)?.whole;
  }

  unit(object: LinkedObject, parse: (text: UnitInput) => Unit): Unit[] {
    const embedded = this.parsed.has(object) ? undefined : unitOf(object);
    if (embedded) {
      const whole = parse(embedded.text());
      this.parsed.set(object, {
        whole,
        seen: withoutFunctions(whole, (it) => this.isContested(it)),
      });
    }
    return [this.parsed.get(object)?.seen ?? []].flat();
  }
}

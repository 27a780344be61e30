// Initializers (C17 6.7.9), flattened to values at byte offsets.
import { wrapInteger } from '../tree/constant.js';
import { converted, unqualified } from './conversions.js';
import { parseAssignment, parseIntegerConstant } from './expressions.js';
import { integer, pathToMember } from './operators.js';
import { Unparsable, type Parser } from './parser.js';
import type { Expression, Initializer, InitializerEntry } from '../tree/tree.js';
import { describeType, sameType, sizeOf, type CType } from '../tree/types.js';

type Subobject = Omit<InitializerEntry, 'value'>;

/** An aggregate being filled, and the number of the element or field that comes next. */
interface Position {
  readonly object: Subobject;
  index: number;
}

/** The most elements that a GNU range designator may cover. */
const MAX_RANGE = 65536;

function notModelled(type: CType): never {
  throw new Unparsable(`an initializer of \`${describeType(type)}\``);
}

/** Undefined past the end. */
function subobjectAt({ object: { type, offset }, index }: Position): Subobject | undefined {
  if (type.kind === 'array') {
    if (typeof type.length === 'number' && index >= type.length) return undefined;
    return {
      type: type.element,
      offset: offset + index * (sizeOf(type.element) ?? notModelled(type)),
    };
  }
  const layout = (type.kind === 'record' ? type.record.layout : undefined) ?? notModelled(type);
  const field = layout.fields[index];
  return (
    field && {
      type: field.type,
      offset: offset + field.offset,
      ...(field.bits && { bits: field.bits }),
    }
  );
}

function advance(position: Position): void {
  const { type } = position.object;
  position.index =
    type.kind === 'record' && type.record.keyword === 'union' ? Infinity : position.index + 1;
}

/** Whether `value` initialises all of an object of `type`, and not just its first scalar. */
function fills(value: Expression, type: CType): boolean {
  if (type.kind === 'array') return value.kind === 'string' && type.element.kind === 'integer';
  return type.kind !== 'record' || sameType(type, value.type);
}

class Flattener {
  entries: InitializerEntry[] = [];
  /** No entry starts beyond this offset. */
  private reached = -1;

  constructor(private readonly parser: Parser) {}

  /** Gives the number of elements that an array turned out to have. */
  parse(object: Subobject): number {
    const { parser } = this;
    if (!parser.accept('{')) return this.store(object, parseAssignment(parser));
    const { type } = object;
    const isString =
      parser.peek().kind === 'string' && type.kind === 'array' && type.element.kind === 'integer';
    if (type.kind === 'opaque') notModelled(type);
    this.clear(object);
    let length = 0;
    if ((type.kind === 'array' && !isString) || type.kind === 'record') {
      length = parser.nested(() => this.parseElements(object));
    } else if (!parser.at('}')) {
      length = parser.nested(() => this.parse(object));
      parser.accept(',');
    }
    parser.expect('}');
    return length;
  }

  private parseElements(aggregate: Subobject): number {
    const { parser } = this;
    const root: Position = { object: aggregate, index: 0 };
    let path = [root];
    let length = 0;
    const innermost = (): Position => path.at(-1) ?? root;
    const current = (): Subobject => {
      const object = subobjectAt(innermost());
      if (!object) throw new Unparsable('an initializer with too many elements');
      return object;
    };
    while (!parser.at('}')) {
      let repeats = 0;
      if (parser.at('.') || parser.at('[')) {
        path = [root];
        repeats = this.parseDesignators(path, current);
      }
      while (path.length > 1 && !subobjectAt(innermost())) {
        path.pop();
        advance(innermost());
      }
      const ranged = innermost();
      const start = parser.index;
      for (let pass = 0; pass <= repeats; pass++) {
        parser.index = start;
        if (parser.at('{')) {
          this.parse(current());
        } else {
          const value = parseAssignment(parser);
          while (!fills(value, current().type)) path.push({ object: current(), index: 0 });
          this.store(current(), value);
        }
        if (repeats > 0 && innermost() !== ranged)
          throw new Unparsable('a range designator without braces');
        length = Math.max(length, root.index + 1);
        advance(innermost());
      }
      if (!parser.at('}')) parser.expect(',');
    }
    return length;
  }

  // designators = ("." name | "[" constant ("..." constant)? "]")+ "="
  /** Extends `path` to the object named. Gives how many more elements a final range covers. */
  private parseDesignators(path: Position[], current: () => Subobject): number {
    const { parser } = this;
    let repeats = 0;
    let position = path[0];
    const step = (index: (type: CType) => number): void => {
      if (repeats > 0) throw new Unparsable('a designator after a range');
      if (!position) path.push((position = { object: current(), index: 0 }));
      position.index = index(position.object.type);
      position = undefined;
    };
    while (parser.at('.') || parser.at('[')) {
      if (parser.accept('.')) {
        const { type } = position?.object ?? current();
        for (const field of pathToMember(type, parser.identifier().text) ?? notModelled(type)) {
          step(
            (record) =>
              (record.kind === 'record' ? record.record.layout?.fields.indexOf(field) : 0) ?? 0,
          );
        }
      } else {
        const inner = parser.over(parser.group('['));
        const low = Number(parseIntegerConstant(inner));
        step(() => low);
        repeats = inner.accept('...') ? Number(parseIntegerConstant(inner)) - low : 0;
        if (repeats >= MAX_RANGE)
          throw new Unparsable(`a range designator of over ${MAX_RANGE} elements`);
      }
    }
    parser.accept('=');
    return repeats;
  }

  /** A later initializer of an object replaces all the earlier ones of its parts. */
  private clear({ type, offset, bits }: Subobject): void {
    if (offset > this.reached || bits) return;
    const end = offset + (sizeOf(type) ?? 0);
    this.entries = this.entries.filter((entry) => entry.offset < offset || entry.offset >= end);
  }

  private store(object: Subobject, value: Expression): number {
    const { type, offset } = object;
    this.clear(object);
    if (type.kind !== 'array') {
      this.entries.push({
        ...object,
        type: unqualified(type),
        value: converted(value, type, this.parser.target),
      });
      this.reached = Math.max(this.reached, offset);
      return 1;
    }
    if (value.kind !== 'string' || type.element.kind !== 'integer') notModelled(type);
    const element = unqualified(type.element);
    value.units
      .slice(0, typeof type.length === 'number' ? type.length : undefined)
      .forEach((unit, i) => {
        const character = integer(wrapInteger(BigInt(unit), element), element, value.span);
        this.store({ type: element, offset: offset + i * element.size }, character);
      });
    return value.units.length;
  }
}

// initializer = assignment | "{" (designators? initializer ","?)* "}"
/** Also gives the type, which for an array declared with `[]` now has a length. */
export function parseInitializer(
  parser: Parser,
  type: CType,
): { type: CType; initializer: Initializer } {
  const flattener = new Flattener(parser);
  const length = flattener.parse({ type, offset: 0 });
  const completed = type.kind === 'array' && type.length === undefined ? { ...type, length } : type;
  return { type: completed, initializer: flattener.entries };
}

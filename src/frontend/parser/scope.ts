// Scopes of names. Block scopes are filled as they are parsed; file-scope.ts has the outermost.
import type { DeclaredReduction } from '../tree/directive.js';
import type { Declaration } from '../tree/tree.js';
import type { CType, IntegerType } from '../tree/types.js';

export type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

export type Entity =
  | Declaration
  | { readonly kind: 'typedef'; readonly type: CType }
  | { readonly kind: 'enumerator'; readonly value: bigint; readonly type: IntegerType };

export interface Scope {
  readonly isFile: boolean;
  find(name: string): Entity | undefined;
  isTypedef(name: string): boolean;
  declare(name: string, entity: Entity, offset: number): void;
  findTag(name: string): CType | undefined;
  /** Looks in this scope alone. */
  findOwnTag(name: string): CType | undefined;
  declareTag(name: string, type: CType): void;
  /** Innermost first. */
  findReductions(name: string): readonly DeclaredReduction[];
  declareReduction(reduction: DeclaredReduction): void;
}

/** A name means `entity` between two offsets, except where a later binding hides it. */
export interface Binding {
  readonly start: number;
  readonly end: number;
  readonly entity: Entity;
}

export class BlockScope implements Scope {
  readonly isFile = false;
  private readonly names = new Map<string, Entity>();
  private readonly tags = new Map<string, CType>();
  private readonly reductions: DeclaredReduction[] = [];

  constructor(
    private readonly parent: Scope,
    /** The offset where the scope closes. */
    private readonly end: number,
    /** Shared by all block scopes of a unit. */
    private readonly bindings: Map<string, Binding[]>,
  ) {}

  find(name: string): Entity | undefined {
    return this.names.get(name) ?? this.parent.find(name);
  }

  isTypedef(name: string): boolean {
    const entity = this.names.get(name);
    return entity ? entity.kind === 'typedef' : this.parent.isTypedef(name);
  }

  declare(name: string, entity: Entity, offset: number): void {
    this.names.set(name, entity);
    addTo(this.bindings, name, { start: offset, end: this.end, entity });
  }

  findTag(name: string): CType | undefined {
    return this.tags.get(name) ?? this.parent.findTag(name);
  }

  findOwnTag(name: string): CType | undefined {
    return this.tags.get(name);
  }

  declareTag(name: string, type: CType): void {
    this.tags.set(name, type);
  }

  findReductions(name: string): readonly DeclaredReduction[] {
    const own = this.reductions.filter((reduction) => reduction.name === name);
    return [...own, ...this.parent.findReductions(name)];
  }

  declareReduction(reduction: DeclaredReduction): void {
    this.reductions.push(reduction);
  }
}

export function addTo<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const values = map.get(key);
  if (values) values.push(value);
  else map.set(key, [value]);
}

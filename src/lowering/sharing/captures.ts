// What each variable from outside the loop becomes, by OpenMP's data-sharing rules: a constant, an
// input, storage private to an iteration, or a memory.

import { constantValue } from '../../frontend/tree/constant.js';
import type { Span } from '../../frontend/source/span.js';
import type {
  FunctionDeclaration,
  Statement,
  Variable as CVariable,
} from '../../frontend/tree/tree.js';
import { sizeOf, type CType, type VariableLength } from '../../frontend/tree/types.js';
import type { Target, WorksharingLoop } from '../../frontend/tree/unit.js';
import { constant, index, read } from '../../ir/build.js';
import type { Input } from '../../ir/loop.js';
import type { HostMemory, Memory } from '../../ir/memory.js';
import { Refusal } from '../../ir/refusal.js';
import type { Statement as Lowered } from '../../ir/statement.js';
import type { Value } from '../../ir/value.js';
import { Workspace } from '../normalise/workspace.js';
import { poly, type Polynomial } from '../../symbolic/polynomial.js';
import { Lowering, type Binding, type Surroundings } from '../c/context.js';
import { depthOfLength, unchangedValue } from './host-values.js';
import {
  codeOutside,
  firstTouch,
  isLoopTemporary,
  isReadAfter,
  isReadIn,
  isUnderLock,
} from '../../openmp/liveness.js';
import { mayChange, mentionsOf, type Mentions } from '../../openmp/mentions.js';
import {
  bytesOfType,
  initialise,
  newStorage,
  readScalar,
  volatileAccess,
  writeScalar,
} from '../c/objects.js';
import { changesOf, definitionOf, sameObject, type Program } from '../../openmp/program.js';
import { isConstant, keepsFirstValue } from '../../openmp/read-only.js';
import { scalarFor, scalarOf } from '../c/representation.js';
import { categoryOf, storageInTarget } from '../../openmp/target-data.js';
import { Team } from './team.js';
import * as ownership from '../../openmp/thread-ownership.js';
import type { ThreadStorage } from './thread-scratch.js';
import { constructOf } from '../../openmp/construct.js';
import { lowerDirective } from './directives.js';
import { lowerCharacterMacro } from '../library/characters.js';
import { lowerLibraryCall } from '../library/library.js';

export interface Warning {
  readonly message: string;
  readonly span: Span;
}

interface OwnedVariable extends ThreadStorage {
  readonly variable: CVariable;
  /** If the loop writes it, each thread's copy matters. */
  readonly needsTable: boolean;
}

/** A constant table that the loop cannot name is rebuilt in each iteration, so it must be short. */
const LONGEST_REBUILT_TABLE = 64;

export class Captures implements Surroundings {
  readonly target: Target;
  readonly lowering = new Lowering(new Workspace(), this, {
    lowerDirective,
    lowerLibraryCall,
    lowerLibraryMacro: lowerCharacterMacro,
  });
  readonly warnings: Warning[] = [];
  readonly team: Team;
  /** Per-thread variables for which the launching thread's copy stands. */
  readonly owned = new Map<Memory, OwnedVariable>();
  /** Those of which the loop gets every thread's copy. */
  readonly tables = new Map<Memory, { readonly variable: CVariable; readonly bytes: Polynomial }>();
  /** Statements that each iteration runs first. */
  readonly prologue: Lowered[] = [];
  private readonly captured = new Map<CVariable, Binding>();
  private readonly changes: Pick<Mentions, 'assigned' | 'addressed'>;
  private readonly privates: CVariable[] = [];

  constructor(
    readonly site: WorksharingLoop,
    /** The body of the innermost loop that the directive covers. */
    readonly iteration: Statement,
    readonly program: Program,
    /** Variables that an earlier attempt found to need a table. */
    private readonly tabled: ReadonlySet<CVariable>,
  ) {
    this.team = new Team(site, this.lowering);
    this.target = program.unit.target;
    this.changes = changesOf(program, iteration);
  }

  definitionOf(declaration: FunctionDeclaration): FunctionDeclaration | undefined {
    const { name, span } = declaration;
    if (this.program.unit.declared.withVariants.has(name)) {
      const detail = `calls \`${name}\`, for which \`declare variant\` may put another function`;
      throw new Refusal('unknown-call', span, detail, 'Call the variant by its own name.');
    }
    return definitionOf(this.program, declaration);
  }

  capture(mentioned: CVariable, use: Span): Binding {
    const variable = sameObject(this.program, mentioned);
    const binding =
      this.captured.get(variable) ?? this.constant(mentioned) ?? this.classify(variable, use);
    this.captured.set(variable, binding);
    return binding;
  }

  teamQuery(name: string, call: Span): Value {
    if (this.lowering.innerRegions > 0 && name.includes('thread')) {
      const detail = `calls \`${name}\` in an inner parallel region, which has a team of its own`;
      throw new Refusal('thread-identity', call, detail);
    }
    return index(this.team.answer(name), 'int');
  }

  /** For a loop that can tell which iterations share a thread, and so a private variable. */
  checkPrivatesStartAfresh(): void {
    const carried = this.privates.find((each) => firstTouch(this.iteration, each) === 'read');
    if (!carried) return;
    const detail = `may read what its thread's earlier iterations left in \`${carried.name}\``;
    throw new Refusal('thread-state', carried.span, detail);
  }

  length(length: VariableLength): Polynomial | undefined {
    const { site, program, lowering } = this;
    const holders = [...mentionsOf(site.statement).used].flatMap((declaration) => {
      const depth = depthOfLength(declaration.type, length);
      return depth !== undefined && declaration.span.start < site.statement.span.start
        ? { declaration, depth }
        : [];
    });
    const { span } = length.expression;
    const isEarlier =
      span.start < site.statement.span.start && lowering.frame.function === undefined;
    if (holders.length === 0 && !isEarlier) return undefined;
    let value = unchangedValue(lowering, length.expression, site, program.unit);
    const [holder] = holders;
    if (!value && !holder)
      throw new Refusal(
        'unsupported-type',
        span,
        'uses an array type whose length may have changed',
      );
    if (holder) {
      const { declaration } = holder;
      const source = { kind: 'length', length, ...holder } as const;
      value ??= poly(
        lowering.workspace.addInput(
          `${declaration.name}_length`,
          'long',
          source,
          this.sharingOf(declaration),
        ),
      );
    }
    if (value) lowering.lengths.set(length, value);
    return value;
  }

  /** The variable's value as the loop starts. */
  valueOf(variable: CVariable): Binding & { kind: 'value' } {
    const { name, type } = variable;
    const { workspace } = this.lowering;
    const input = workspace.addInput(
      name,
      scalarFor(type) ?? 'long',
      { kind: 'value', declaration: variable },
      this.sharingOf(variable),
    );
    if (type.kind === 'pointer') workspace.addHostRoot({ name, base: input, pointee: type.target });
    return { kind: 'value', value: read(input) };
  }

  /** The variable itself, or for `result` a copy that the host assigns back, as a memory. */
  memoryOf(variable: CVariable, kind: 'address' | 'result'): HostMemory {
    const { name, type, span } = variable;
    const isCopied =
      type.kind !== 'array' && (kind === 'result' || variable.storage === 'register');
    const source = { kind: isCopied ? 'result' : 'address', declaration: variable } as const;
    const base = this.lowering.workspace.addInput(name, 'long', source, this.sharingOf(variable));
    const isOpenEnded = type.kind === 'array' ? type.length === undefined : hasOpenEnd(type);
    const objectBytes = isOpenEnded ? undefined : bytesOfType(this.lowering, type, span);
    return this.lowering.workspace.addHostRoot({
      name,
      base,
      objectBytes,
      pointee: type.kind === 'array' ? type.element : type,
    });
  }

  privateStorage(variable: CVariable): Binding {
    const { name, type, span } = variable;
    const [sizing, binding] = this.lowering.collect(() =>
      newStorage(this.lowering, name, type, span, this.changes.addressed.has(variable)),
    );
    this.prologue.push(...sizing);
    return binding;
  }

  private sharingOf(variable: CVariable): Input['sharing'] {
    return ownership.isInTeam(this.site) && ownership.isPerThread(this.site, variable)
      ? 'agreed'
      : 'shared';
  }

  private constant(variable: CVariable): Binding | undefined {
    const { initializer, type, span } = variable;
    if (!initializer) return undefined;
    const { unit, definitions = [] } = this.program;
    const isNameable = unit.isVisible(variable, this.site.statement.span);
    const isFixed = isNameable
      ? isConstant(type)
      : keepsFirstValue(variable, [unit, ...definitions]);
    if (!isFixed || initializer.some(({ value }) => constantValue(value) === undefined))
      return undefined;
    const [scalar, value] = [
      scalarFor(type),
      initializer[0] && constantValue(initializer[0].value),
    ];
    if (scalar && value !== undefined && !this.changes.addressed.has(variable)) {
      return { kind: 'value', value: constant(scalar, value) };
    }
    if (
      isNameable ||
      initializer.length > LONGEST_REBUILT_TABLE ||
      (sizeOf(type) ?? Infinity) > 1024
    )
      return undefined;
    const binding = this.privateStorage(variable);
    this.prologue.push(
      ...this.lowering.body(() =>
        initialise(this.lowering, { ...binding, type, span }, initializer),
      ),
    );
    return binding;
  }

  private classify(variable: CVariable, use: Span): Binding {
    const { directive } = this.site.statement;
    const isNamedHere = this.lowering.frame.function === undefined;
    const byDefault = isNamedHere ? ownership.implicitSharing(this.site, variable) : 'shared';
    const isListed = (kind: 'private' | 'firstprivate'): boolean =>
      constructOf(directive).listed[kind].includes(variable);
    const isFirstprivate =
      isListed('firstprivate') || (byDefault === 'firstprivate' && !isListed('private'));
    if (isFirstprivate || isListed('private') || byDefault === 'private') {
      const binding = isFirstprivate
        ? this.threadOwned(variable, true, use)
        : this.unsetPrivate(variable);
      this.lowering.bindings.set(variable, binding);
      return this.lowering.binding(variable, use);
    }
    if (ownership.isPerThread(this.site, variable)) return this.threadOwned(variable, false, use);
    if (variable.type.volatile) throw volatileAccess(use);
    if (scalarFor(variable.type) && !mayChange(this.changes, variable))
      return this.valueOf(variable);
    const kind = this.isTargetCopy(variable) ? 'result' : 'address';
    return (
      this.sharedTemporary(variable, use) ?? {
        kind: 'memory',
        address: poly(this.memoryOf(variable, kind).base),
      }
    );
  }

  /** The `target` region works on a copy of the scalar, which it discards. */
  private isTargetCopy(variable: CVariable): boolean {
    const { directive } = this.site.statement;
    return categoryOf(variable) !== 'aggregate' && storageInTarget(directive, variable) === 'copy';
  }

  /** A shared scalar that every iteration sets and then reads was meant to be private. */
  private sharedTemporary(variable: CVariable, use: Span): Binding | undefined {
    const isTemporary =
      scalarFor(variable.type) && firstTouch(this.iteration, variable, true) === 'assigned';
    if (
      !isTemporary ||
      !isReadIn(this.iteration, variable) ||
      isUnderLock(this.iteration, variable)
    )
      return undefined;
    const message = `\`${variable.name}\` is shared, but every iteration assigns and reads it, so threads race on it`;
    const survives = ownership.isAutomatic(variable)
      ? !this.isTargetCopy(variable) && this.survives(variable)
      : !isLoopTemporary(this.program.unit, variable);
    // In a region it may be the serial code that assigns it.
    if (survives && this.site.firstTest) return undefined;
    if (survives) throw new Refusal('race', use, `races: ${message}`);
    this.warnings.push({ message: `${message}; the kernel makes it private`, span: use });
    return this.privateStorage(variable);
  }

  private threadOwned(variable: CVariable, isFirstprivate: boolean, use: Span): Binding {
    const { site, program } = this;
    const isScalar = scalarFor(variable.type) !== undefined;
    const survives =
      !isFirstprivate && (ownership.isThreadStatic(variable) || this.survives(variable));
    const isKnown =
      ownership.isInTeam(site) ||
      !ownership.isThreadStatic(variable) ||
      constructOf(site.statement.directive).listed.copyin.includes(variable);
    if (isScalar && !mayChange(this.changes, variable)) {
      if (ownership.isThreadNumber(site, variable, program.unit))
        return { kind: 'value', value: index(this.team.thread, scalarOf(variable.type, use)) };
      const differs =
        this.tabled.has(variable) ||
        !isKnown ||
        ownership.dependsOnThread(site, variable, program.unit);
      return differs ? this.valueInTable(variable, use) : this.valueOf(variable);
    }
    if (isScalar && isFirstprivate && !constructOf(site.statement.directive).loop)
      return this.privateCopy(variable, () => this.valueOf(variable).value, use);
    if ((this.tabled.has(variable) && !isFirstprivate) || !isKnown) return this.inTable(variable);
    const startsAfresh = isScalar ? firstTouch(this.iteration, variable) !== 'read' : false;
    if (
      ownership.isAutomatic(variable) &&
      (startsAfresh ? !survives : !isFirstprivate && !this.isUsedOutside(variable))
    )
      return this.unsetPrivate(variable);
    const memory = this.memoryOf(variable, 'address');
    const part = { memory, origin: poly(0), bytes: memory.objectBytes, hasValue: true };
    // A scalar that an iteration may read first is no scratch space, but may be a search's record.
    const needsTable = survives || (isScalar && !isFirstprivate);
    this.owned.set(memory, { ...part, variable, use, survives, needsTable });
    this.lowering.workspace.exclusive.add(memory.base);
    return { kind: 'memory', address: poly(memory.base) };
  }

  private unsetPrivate(variable: CVariable): Binding {
    this.privates.push(variable);
    return this.privateStorage(variable);
  }

  private inTable(variable: CVariable): Binding {
    const { lowering, team } = this;
    const bytes = bytesOfType(lowering, variable.type, variable.span);
    const memory = team.tableOf(variable, bytes);
    this.tables.set(memory, { variable, bytes });
    lowering.workspace.exclusive.add(memory.base);
    return { kind: 'memory', address: bytes.times(team.thread).plus(memory.base) };
  }

  private valueInTable(variable: CVariable, use: Span): Binding {
    const element = { ...this.inTable(variable), type: variable.type, span: use };
    return this.privateCopy(variable, () => readScalar(this.lowering, element), use);
  }

  /** A scalar of the iteration's own, which starts with this value. */
  private privateCopy(variable: CVariable, value: () => Value, use: Span): Binding {
    const { lowering } = this;
    const own = { ...this.privateStorage(variable), type: variable.type, span: use };
    this.prologue.push(...lowering.body(() => writeScalar(lowering, own, value())));
    return own;
  }

  /** Refuses a loop that reaches a thread's variable both by name and through another. */
  checkOneNameEach(written: ReadonlySet<Memory>): void {
    const body = this.site.function.definition?.body ?? this.iteration;
    const hasAddress = (variable: CVariable): boolean =>
      !scalarFor(variable.type) || mentionsOf(body).addressed.has(variable);
    const named = [...this.owned, ...this.tables];
    for (const [, { variable: pointer }] of named.filter(([memory]) => this.tables.has(memory))) {
      const sources = ownership.sourcesOf(pointer, this.program.unit);
      const [memory, target] =
        named.find(([, { variable }]) => sources.has(variable) && hasAddress(variable)) ?? [];
      const isWritten = [...written].some((each) => each === memory || each.kind === 'indirect');
      if (!target || pointer.type.kind !== 'pointer' || !isWritten) continue;
      const detail = `may reach the per-thread \`${target.variable.name}\` through \`${pointer.name}\` too`;
      throw new Refusal('pointer-origin', this.site.statement.span, detail);
    }
  }

  /** Whether the loop may find a value in an automatic variable, or leave one that is used. */
  private isUsedOutside(variable: CVariable): boolean {
    const region = ownership.enclosingRegion(this.site);
    const isReset =
      region &&
      ownership.isInTeam(this.site) &&
      constructOf(region.directive).listed.private.includes(variable);
    const isGiven =
      variable.isParameter ||
      variable.initializer !== undefined ||
      (region !== undefined && constructOf(region.directive).privatised.includes(variable));
    const outside = codeOutside(this.site, isReset ? region : undefined);
    return (isGiven && !isReset) || outside.some((code) => mentionsOf(code).used.has(variable));
  }

  private survives(variable: CVariable): boolean {
    if (!scalarFor(variable.type)) return this.isUsedOutside(variable);
    const isAliased = codeOutside(this.site).some((code) =>
      mentionsOf(code).addressed.has(variable),
    );
    return isAliased || isReadAfter(this.site, variable);
  }
}

function hasOpenEnd(type: CType): boolean {
  const last = type.kind === 'record' ? type.record.layout?.fields.at(-1)?.type : undefined;
  return last?.kind === 'array' && !last.length;
}

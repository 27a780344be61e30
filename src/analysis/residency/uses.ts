// The words in which the tables of library calls say what a call does with its arguments.
import type { Access } from './terms.js';

export type Extent =
  /** The product of these arguments, in bytes. */
  | readonly number[]
  /** At most so many bytes. */
  | number
  /** One object of the type that the argument points to. */
  | 'pointee'
  /** As many of those as this argument says. */
  | { readonly countAt: number }
  /** Up to a zero byte. */
  | 'string'
  /** As long as the string in this argument. */
  | { readonly stringAt: number }
  /** Up to the end of the object. */
  | 'unbounded'
  /** Anywhere in the object. */
  | 'object';

export interface ArgumentUse {
  readonly argument: number;
  readonly mode: Access['mode'];
  readonly extent: Extent;
}

/** The positions of the arguments that describe an MPI message. */
export interface MessageUse {
  readonly mode: 'read' | 'write';
  readonly buffer: number;
  readonly count: number;
  readonly datatype: number;
}

/** Each number is the position of an argument. */
export interface Uses {
  readonly uses: readonly ArgumentUse[];
  /** A `FILE *`, or the standard ones. Where a stream keeps its bytes is known only at run time. */
  readonly stream?: number | 'standard';
  readonly descriptor?: number;
  /** A `printf` format that is not a literal of the call itself. */
  readonly format?: number;
  /** The `va_list` that the format takes its arguments from. */
  readonly list?: number;
  /** A function that is given pointers into the first argument. */
  readonly comparator?: number;
  readonly messages?: readonly MessageUse[];
  /** It completes non-blocking receives. */
  readonly receives?: boolean;
  /** It gets new memory. If it returns a pointer, that is to the new memory. */
  readonly allocates?: boolean;
  /** It may store the pointers that it is given. */
  readonly keeps?: boolean;
}

const accessing =
  (mode: ArgumentUse['mode']) =>
  (argument: number, extent: Extent): ArgumentUse => ({ argument, mode, extent });

export const read = accessing('read');
export const write = accessing('write');
export const overwrite = accessing('overwrite');
export const release = accessing('release');

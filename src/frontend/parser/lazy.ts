// Properties that are computed on first use.

/**
 * Makes `object[key]` the result of `compute`, called when it is first read. While that runs, the
 * property is undefined; assigning to it replaces the computation.
 */
export function defineLazily<T extends object, Key extends keyof T>(
  object: T,
  key: Key,
  compute: () => T[Key],
): void {
  const set = (value: T[Key] | undefined): void => {
    Object.defineProperty(object, key, { value, writable: true, configurable: true });
  };
  Object.defineProperty(object, key, {
    configurable: true,
    enumerable: false,
    set,
    get() {
      set(undefined);
      set(compute());
      return object[key];
    },
  });
}

import { isDeepStrictEqual } from 'node:util';

/** An instance that has a JSON form of its own. */
export interface Serializable {
  toJSON(): unknown;
}

const THREW = Symbol('threw');

/** Whether a value has a `toJSON` method. */
export function isSerializable(value: object): value is Serializable {
  return typeof (value as Partial<Serializable>).toJSON === 'function';
}

/**
 * Whether `toJSON` shows state that the instance's properties lack. `#private` fields cannot be
 * listed, and compilers turn them into `WeakMap`s, but either way a copy throws on reading them.
 */
export function hidesState(value: Serializable): boolean {
  const bare = Object.keys(value).length === 0;
  const copy = Object.create(
    Object.getPrototypeOf(value) as object | null,
    bare ? {} : Object.getOwnPropertyDescriptors(value),
  ) as Serializable;
  const [original, copied] = [jsonOf(value), jsonOf(copy)];
  if (original === THREW) return false;
  if (copied === THREW) return true;
  return bare && (typeof original !== 'object' || !isDeepStrictEqual(original, copied));
}

function jsonOf(value: Serializable): unknown {
  try {
    return value.toJSON();
  } catch {
    return THREW;
  }
}

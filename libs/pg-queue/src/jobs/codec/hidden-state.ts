import { isDeepStrictEqual } from 'node:util';

/** An instance that has a JSON form of its own. */
export interface Serializable {
  toJSON(): unknown;
}

const THREW = Symbol('threw');

/** How a constructor sets up private members once tsc, SWC or Babel has compiled them away. */
const COMPILED_METHOD = /_instances\w*\.add\(this\)|private_?method_?init/i;
const COMPILED_FIELD = /\.set\(this,|private_?field_?init/i;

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
  if (copied === THREW) return !onlyMethodsArePrivate(value);
  return bare && (typeof original !== 'object' || !isDeepStrictEqual(original, copied));
}

/** A copy cannot call a private method either, and only the source tells that from a field. */
function onlyMethodsArePrivate(value: object): boolean {
  let hasMethods = false;
  for (let owner = value; (owner = Object.getPrototypeOf(owner) as object);) {
    const source = String(owner.constructor);
    const names = (pattern: RegExp): string[] => source.match(pattern) ?? [];
    const methods = names(/(?<!\.)#[\p{ID_Continue}$]+(?=\s*\()/gu);
    const statics = names(/(?<=static\s+)#[\p{ID_Continue}$]+/gu);
    const used = names(/(?<=\.)#[\p{ID_Continue}$]+/gu);
    const usesField = used.some((name) => !methods.includes(name) && !statics.includes(name));
    if (usesField || COMPILED_FIELD.test(source)) return false;
    hasMethods ||= methods.length > 0 || COMPILED_METHOD.test(source);
  }
  return hasMethods;
}

function jsonOf(value: Serializable): unknown {
  try {
    return value.toJSON();
  } catch {
    return THREW;
  }
}

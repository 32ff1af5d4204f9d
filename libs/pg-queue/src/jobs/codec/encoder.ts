import { types } from 'node:util';
import { InvalidPayloadError } from '../../support/errors.js';
import { logger } from '../../support/outage-log.js';
import { isStorable, reasonOf, show } from '../../support/text.js';
import { MAX_DEPTH, TAG } from './codec.js';
import type { Codec } from './codec.js';
import { hidesState, isSerializable } from './hidden-state.js';
import type { Serializable } from './hidden-state.js';

/** Built-in objects whose contents are not their own properties, and would be lost unnoticed. */
const OPAQUE =
  /^(Promise|Weak\w+|\w*Generator|[\w ]*Iterator|\w+Stream|Blob|File|Headers|FormData|URLSearchParams|Symbol|Intl\..*|Temporal\..*)$/;

/** Text without these needs no escape. One search for them takes half the time of `JSON.stringify`. */
const SPECIAL = /[^ !#-[\]-\ud7ff\ue000-\uffff]/;

/** The prototypes of the classes whose `toJSON` has been warned of. */
const warned = new WeakSet<object>();

/** Writes one value as JSON. Plain JSON stays as it is; anything else becomes a tagged object. */
export class Encoder {
  private readonly ancestors: object[] = [];
  private readonly path: (string | number)[] = [];
  /** Never more than the final size, and counted on the way so that a huge value fails early. */
  private written = 0;

  constructor(
    private readonly label: string,
    private readonly codecs: readonly Codec[],
    private readonly maxBytes: number,
  ) {}

  encode(value: unknown): string {
    let json: string;
    try {
      json = this.write(value);
    } catch (error) {
      if (error instanceof InvalidPayloadError) throw error;
      this.refuse(`reading it threw: ${reasonOf(error)}`, error);
    }
    if (json.length * 3 > this.maxBytes && Buffer.byteLength(json) > this.maxBytes) this.tooLarge();
    return json;
  }

  private write(value: unknown): string {
    this.written += typeof value === 'string' ? value.length : 1;
    if (this.written > this.maxBytes) this.tooLarge();
    switch (typeof value) {
      case 'string':
        if (!SPECIAL.test(value)) return `"${value}"`;
        // JSON's escapes hold what jsonb cannot, so the string is stored as its own JSON text.
        return isStorable(value)
          ? JSON.stringify(value)
          : tagged('string', JSON.stringify(JSON.stringify(value)));
      case 'number':
        if (Object.is(value, -0)) return tagged('number', '"-0"');
        return Number.isFinite(value) ? String(value) : tagged('number', `"${value}"`);
      case 'boolean':
        return String(value);
      case 'bigint':
        return tagged('BigInt', `"${value}"`);
      case 'undefined':
        return `{"${TAG}":"undefined"}`;
      case 'object':
        return value === null ? 'null' : this.enter(value);
      default:
        this.refuse(`it is a ${typeof value}`);
    }
  }

  private enter(value: object): string {
    if (this.ancestors.includes(value)) this.refuse('it refers to itself, in a cycle');
    if (this.ancestors.push(value) > MAX_DEPTH)
      this.refuse(`it nests over ${MAX_DEPTH} levels deep`);
    const json = this.writeObject(value);
    this.ancestors.pop();
    return json;
  }

  private writeObject(value: object): string {
    if (Object.getPrototypeOf(value) === Object.prototype) return this.writeProperties(value);
    const codec =
      this.codecs.find(({ type }) => value.constructor === type) ??
      this.codecs.find(({ type }) => value instanceof type);
    if (codec) return tagged(`codec:${codec.name}`, this.write(codec.encode(value)));
    if (Array.isArray(value)) return this.writeItems(value);
    return this.writeBuiltIn(value) ?? this.writeInstance(value);
  }

  private writeInstance(value: object): string {
    const json = this.writeProperties(value);
    if (isSerializable(value)) this.checkSerializable(value, json === '{}');
    return json;
  }

  /** Its author expects `toJSON` to decide what is stored, but only a codec can bring a value back. */
  private checkSerializable(value: Serializable, empty: boolean): void {
    const prototype = (Object.getPrototypeOf(value) ?? value) as object;
    const known = warned.has(prototype);
    if (known && !empty) return;
    const instance = `an instance of ${show(value.constructor?.name)}`;
    const advice = 'Give the class a codec in the codecs option, or pass plain data';
    if (hidesState(value)) {
      this.refuse(`it is ${instance}, whose private state would be lost. ${advice}`);
    }
    if (known) return;
    warned.add(prototype);
    logger.warn(
      `${this.where()} is ${instance}, which is stored as its own properties and not as its toJSON gives it. ${advice}.`,
    );
  }

  /** These checks, unlike `instanceof`, also know objects from another realm, such as Jest's. */
  private writeBuiltIn(value: object): string | undefined {
    if (types.isDate(value)) return tagged('Date', JSON.stringify(value));
    if (types.isSet(value)) return tagged('Set', this.writeItems([...value]));
    if (types.isMap(value)) return tagged('Map', this.writePairs([...value]));
    if (types.isRegExp(value))
      return tagged('RegExp', this.writeItems([value.source, value.flags]));
    if (types.isUint8Array(value)) {
      if ((this.written += value.length) > this.maxBytes) this.tooLarge();
      const base64 = Buffer.from(value.buffer, value.byteOffset, value.length).toString('base64');
      return tagged(Buffer.isBuffer(value) ? 'Buffer' : 'Uint8Array', `"${base64}"`);
    }
    if (types.isNativeError(value)) {
      return this.writeProperties(
        Object.assign({ name: value.name, message: value.message }, value),
      );
    }
    const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (kind === 'URL') return tagged('URL', this.write(String(value)));
    if (types.isBoxedPrimitive(value)) return this.write(value.valueOf());
    if (OPAQUE.test(kind) || ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      this.refuse(`it is a ${kind}, which needs a codec`);
    }
    return undefined;
  }

  private writeProperties(value: object): string {
    const properties = value as Record<string, unknown>;
    let json = '';
    const keys = Object.keys(value);
    if (keys.some((key) => key === TAG || !isStorable(key))) {
      return tagged('object', this.writePairs(Object.entries(value)));
    }
    for (const key of keys) {
      this.written += key.length;
      json += `${json && ','}${JSON.stringify(key)}:${this.writeAt(key, properties[key])}`;
    }
    return `{${json}}`;
  }

  private writeItems(items: readonly unknown[]): string {
    let json = '';
    for (let index = 0; index < items.length; index++) {
      json += `${json && ','}${this.writeAt(index, items[index])}`;
    }
    return `[${json}]`;
  }

  private writePairs(pairs: readonly [unknown, unknown][]): string {
    const written = pairs.map(([key, value], index) => {
      const step = typeof key === 'string' ? key : index;
      return `[${this.writeAt(step, key)},${this.writeAt(step, value)}]`;
    });
    return `[${written.join(',')}]`;
  }

  private writeAt(step: string | number, value: unknown): string {
    this.path.push(step);
    const json = this.write(value);
    this.path.pop();
    return json;
  }

  private tooLarge(): never {
    throw new InvalidPayloadError(
      `Cannot store ${this.label}: it is larger than maxPayloadBytes (${this.maxBytes} bytes)`,
    );
  }

  private where(): string {
    const steps = this.path.map((step) =>
      typeof step === 'string' && /^[a-z_$][\w$]{0,80}$/i.test(step)
        ? `.${step}`
        : `[${show(step)}]`,
    );
    return this.label + (steps.length > 12 ? `${steps.slice(0, 12).join('')}…` : steps.join(''));
  }

  private refuse(reason: string, cause?: unknown): never {
    throw new InvalidPayloadError(
      `Cannot store ${this.where()}: ${reason}`,
      cause === undefined ? undefined : { cause },
    );
  }
}

function tagged(type: string, json: string): string {
  return `{"${TAG}":${JSON.stringify(type)},"value":${json}}`;
}

import { checkFunction, checkKeys, checkName, refuse } from '../../support/checks.js';
import { InvalidOptionError } from '../../support/errors.js';
import { show } from '../../support/text.js';

/** Keeps instances of a class intact in payloads and results. */
export interface Codec<Instance = unknown, Stored = unknown> {
  /** Stored with each value, so it must stay the same while such jobs exist. */
  name: string;
  type:
    ({ prototype: Instance } & CallableFunction) | (abstract new (...args: never[]) => Instance);
  /** May return anything that a payload can hold. */
  encode(value: Instance): Stored;
  decode(stored: Stored): Instance;
}

/** The key that marks an object as the stored form of something that JSON lacks. */
export const TAG = '$pgq';

/** How deep a value may nest. */
export const MAX_DEPTH = 100;

/** Checks the `codecs` option. */
export function checkCodecs(codecs: readonly Codec[]): readonly Codec[] {
  if (!Array.isArray(codecs as unknown)) refuse('codecs', 'an array', codecs);
  codecs.forEach((codec, index) => {
    const at = `codecs[${index}]`;
    checkKeys(at, codec, ['name', 'type', 'encode', 'decode']);
    checkName(`${at}.name`, codec.name);
    for (const key of ['type', 'encode', 'decode'] as const)
      checkFunction(`${at}.${key}`, codec[key]);
    if (codecs.findIndex(({ name }) => name === codec.name) < index) {
      throw new InvalidOptionError(`Two codecs are named ${show(codec.name)}`);
    }
  });
  return codecs;
}

/** How values are stored. */
export interface CodecOptions {
  /** Keeps instances of your own classes intact in payloads and results. */
  codecs?: readonly Codec[];
  /** The limit on a payload, a result, a progress value and metadata, each. Default: 1 MiB. */
  maxPayloadBytes?: number;
}

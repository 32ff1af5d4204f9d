import { checkInteger } from '../../support/checks.js';
import { InvalidPayloadError, PgQueueError } from '../../support/errors.js';
import { show } from '../../support/text.js';
import { TAG, checkCodecs } from './codec.js';
import type { Codec, CodecOptions } from './codec.js';
import { Encoder } from './encoder.js';
import { parseExactJson } from './exact-json.js';

const MIB = 1024 * 1024;

type Reviver = (stored: never) => unknown;

const BUILT_IN: Record<string, Reviver> = {
  undefined: () => undefined,
  string: (json: string) => JSON.parse(json) as string,
  number: Number,
  object: (pairs: [string, unknown][]) => Object.fromEntries(pairs),
  BigInt: (digits: string) => BigInt(digits),
  Date: (iso: string | null) => new Date(iso ?? NaN),
  Set: (items: unknown[]) => new Set(items),
  Map: (pairs: [unknown, unknown][]) => new Map(pairs),
  RegExp: ([source, flags]: [string, string]) => new RegExp(source, flags),
  URL: (href: string) => new URL(href),
  Buffer: (base64: string) => Buffer.from(String(base64), 'base64'),
  Uint8Array: (base64: string) => new Uint8Array(Buffer.from(String(base64), 'base64')),
};

const LONG_BIGINT = /\{"\$pgq":"BigInt","value":"(-?\d{16,})"\}/g;

/** Turns payloads, results, progress and metadata into JSON text that `jsonb` accepts, and back. */
export class PayloadCodec {
  private readonly revivers: Map<unknown, Reviver>;

  constructor(
    private readonly codecs: readonly Codec[],
    private readonly maxBytes: number,
  ) {
    this.revivers = new Map([
      ...Object.entries(BUILT_IN),
      ...codecs.map((codec): [string, Reviver] => [
        `codec:${codec.name}`,
        (stored) => codec.decode(stored),
      ]),
    ]);
  }

  /** Checks the options, and applies their defaults. */
  static from({ codecs, maxPayloadBytes }: CodecOptions): PayloadCodec {
    return new PayloadCodec(
      checkCodecs(codecs ?? []),
      checkInteger('maxPayloadBytes', maxPayloadBytes ?? MIB, 1, 64 * MIB),
    );
  }

  /** Throws an `InvalidPayloadError` that gives the path, starting at `label`, of what is wrong. */
  encode(value: unknown, label: string): string {
    return new Encoder(label, this.codecs, this.maxBytes).encode(value);
  }

  /** Like `encode`, for columns in which SQL's null stands for `undefined`. */
  encodeOptional(value: unknown, label: string): string | null {
    return value === undefined ? null : this.encode(value, label);
  }

  /** Encodes a job's metadata, or a filter on it. */
  encodeMetadata(metadata: unknown): string | null {
    const json = this.encodeOptional(metadata, 'metadata');
    if (json !== null && (!json.startsWith('{') || json.startsWith(`{"${TAG}"`))) {
      throw new InvalidPayloadError(
        `metadata must be an object with ordinary keys, but is ${show(metadata)}`,
      );
    }
    return json;
  }

  /** The forms in which an encoded value may be stored: SQL writes a long integer as digits, without a tag. */
  storedForms(json: string | null): string[] | undefined {
    return json === null ? undefined : [...new Set([json, json.replace(LONG_BIGINT, '$1')])];
  }

  /** Throws if the value needs a codec that this process lacks, or the codec throws. */
  decode(json: string | null): unknown {
    if (json === null) return undefined;
    const stored = parseExactJson(json);
    return json.includes(TAG) ? this.revive(stored) : stored;
  }

  /** For reading history, where one odd job must not hide the rest: gives the stored form if need be. */
  decodeLeniently(json: string | null): unknown {
    try {
      return this.decode(json);
    } catch {
      return parseExactJson(json as string);
    }
  }

  private revive(stored: unknown): unknown {
    if (typeof stored !== 'object' || stored === null) return stored;
    if (Array.isArray(stored)) return stored.map((item) => this.revive(item));
    if (!(TAG in stored)) {
      return Object.fromEntries(
        Object.entries(stored).map(([key, item]) => [key, this.revive(item)]),
      );
    }
    const reviver = this.revivers.get(stored[TAG]);
    if (!reviver) {
      throw new PgQueueError(`This process has no codec for the stored type ${show(stored[TAG])}`);
    }
    return reviver(this.revive((stored as { value?: unknown }).value) as never);
  }
}

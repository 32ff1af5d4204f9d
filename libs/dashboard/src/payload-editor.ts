import { Injectable } from '@nestjs/common';
import { InvalidPayloadError } from '../../pg-queue/src/index.js';
import {
  JobChanger,
  PayloadCodec,
  TAG,
  isBadData,
  reasonOf,
  refuse,
  show,
} from '../../pg-queue/src/internal.js';

const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

/** Without a zone, each process would read a time in its own. */
const ZONED_TIME = /^([+-]\d\d)?\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

/** Saves a payload that was edited in its stored form. It is never re-encoded, so no type or digit is lost. */
@Injectable()
export class PayloadEditor {
  constructor(
    private readonly codec: PayloadCodec,
    private readonly changer: JobChanger,
  ) {}

  /** Rejects, and changes nothing, unless a handler could be given this payload and the job may be edited. */
  async save(id: string, text: string): Promise<void> {
    const newPayload = this.check(text);
    const saved = await this.changer.store(id, { newPayload }).catch((error: unknown) => {
      throw isBadData(error) ? unreadable(error) : error;
    });
    if (!saved) {
      throw new InvalidPayloadError(
        `Job ${show(id)} is running, has completed or is gone, so its payload was not changed.`,
      );
    }
  }

  private check(text: string): string {
    try {
      JSON.parse(text, checkDate);
      this.codec.encode(this.codec.decode(text), 'payload');
      return text.replace(STRING_OR_SPACE, '$1');
    } catch (error) {
      throw unreadable(error);
    }
  }
}

/** The codec would turn a mistyped date into an invalid one without a word. */
function checkDate(key: string, stored: unknown): unknown {
  const { [TAG]: type, value } = Object(stored) as Record<string, unknown>;
  if (type !== 'Date' || value === null) return stored;
  const day = typeof value === 'string' && ZONED_TIME.test(value) && value.split('T')[0];
  if (!day || Number.isNaN(Date.parse(value)) || !new Date(day).toJSON().startsWith(day))
    refuse(`the date ${show(key)}`, 'such as "2026-01-31T23:59:00Z"', value);
  return stored;
}

function unreadable(cause: unknown): InvalidPayloadError {
  return new InvalidPayloadError(`The payload was not saved: ${reasonOf(cause)}`, { cause });
}

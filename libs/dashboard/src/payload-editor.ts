import { createHash } from 'node:crypto';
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
import { QueueInspector } from './inspection/queue-inspector.js';

const STRING_OR_SPACE = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

/** Without a zone, each process would read a time in its own. */
const ZONED_TIME = /^([+-]\d\d)?\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

/** Tells one stored payload from another. */
export function fingerprintOf(stored: string): string {
  return createHash('sha256').update(stored).digest('hex').slice(0, 16);
}

/** Saves a payload that was edited in its stored form. It is never re-encoded, so no type or digit is lost. */
@Injectable()
export class PayloadEditor {
  constructor(
    private readonly codec: PayloadCodec,
    private readonly changer: JobChanger,
    private readonly inspector: QueueInspector,
  ) {}

  /** Rejects, and changes nothing, unless a handler could be given this payload and the job may be edited. */
  async save(id: string, text: string, seen?: string): Promise<void> {
    const newPayload = this.check(text);
    if (seen !== undefined) await this.checkUnchanged(id, seen);
    const saved = await this.changer.store(id, { newPayload }).catch((error: unknown) => {
      throw isBadData(error) ? unreadable(error) : error;
    });
    if (!saved) {
      throw new InvalidPayloadError(
        `Job ${show(id)} is running, has completed or is gone, so its payload was not changed.`,
      );
    }
  }

  /** In an outage, two people may well be mending the same job. */
  private async checkUnchanged(id: string, seen: string): Promise<void> {
    const job = await this.inspector.job(id, true);
    if (!job || fingerprintOf(job.editable ?? '') === seen) return;
    throw new InvalidPayloadError(
      'The payload was not saved, as it has changed since this form was opened. Copy your text, and open the form again.',
    );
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

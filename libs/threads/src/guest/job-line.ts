import type { PackedError } from '../packed-error.js';
import type { HostLink } from './host-link.js';

/** Reports of one job's progress that may be on their way. Beyond that, only the latest is kept. */
const MAX_UNSTORED = 16;

interface Report {
  json: string;
  readonly stored: Promise<void>;
  readonly onStored: () => void;
}

/** What passes between one job in a thread and its attempt in the app. */
export class JobLine {
  private readonly unstored: Report[] = [];
  private heldBack: Report | undefined;
  private controller: AbortController | undefined;
  private abortReason: Error | undefined;
  private closed = false;

  constructor(
    private readonly link: HostLink,
    private readonly call: number,
    private readonly place: number,
  ) {}

  /** Looking at it asks for news, so that a loop which never awaits still sees an abort. */
  get signal(): AbortSignal {
    if (this.controller) return this.controller.signal;
    const { signal } = (this.controller = new AbortController());
    if (this.abortReason) this.controller.abort(this.abortReason);
    const isAborted = (): boolean => {
      this.link.poll();
      return this.abortReason !== undefined;
    };
    const throwIfAborted = (): void => {
      if (isAborted()) throw this.abortReason;
    };
    return Object.defineProperties(signal, {
      aborted: { get: isAborted },
      throwIfAborted: { value: throwIfAborted },
    });
  }

  abort(reason: Error): void {
    this.abortReason = reason;
    this.controller?.abort(reason);
  }

  /** However often a loop reports, the app's event loop gets a few messages for each write. */
  saveProgress(json: string): Promise<void> {
    if (this.closed) return Promise.resolve();
    this.link.poll();
    const report = (this.heldBack ??= newReport());
    report.json = json;
    if (this.unstored.length < MAX_UNSTORED) this.sendHeldBack();
    return report.stored;
  }

  noteStored(): void {
    this.unstored.shift()?.onStored();
    this.sendHeldBack();
  }

  fail(error: PackedError): void {
    if (this.closed) return;
    this.sendHeldBack();
    this.link.send({ type: 'fail', call: this.call, place: this.place, error });
  }

  /** The handler has ended. The app stores its last progress before its outcome. */
  close(): void {
    this.sendHeldBack();
    this.closed = true;
    for (const { onStored } of this.unstored.splice(0)) onStored();
  }

  private sendHeldBack(): void {
    const { heldBack, call, place } = this;
    if (!heldBack) return;
    this.heldBack = undefined;
    this.unstored.push(heldBack);
    this.link.send({ type: 'progress', call, place, json: heldBack.json });
  }
}

function newReport(): Report {
  let onStored!: () => void;
  const stored = new Promise<void>((resolve) => (onStored = resolve));
  return { json: '', stored, onStored };
}

import { types } from 'node:util';
import { Injectable } from '@nestjs/common';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { checkDate, checkKeys, optional, refuse } from '../support/checks.js';
import { toWaitMs } from '../support/duration.js';
import type { Duration } from '../support/duration.js';
import { InvalidPayloadError } from '../support/errors.js';
import { Gate } from '../support/gate.js';
import { validatePayload } from '../tasks/validate-payload.js';
import { toMessage } from './define-message.js';
import type { MessageDefinition, MessageName } from './define-message.js';
import type { Delivery, Run, Step } from './run.js';
import type { StepChange } from './sql/save-steps.js';
import { StepStore } from './step-store.js';

/** When a wait ends. */
export type WaitEnd = Pick<Partial<StepChange>, 'waitMs' | 'wakeAt'>;

/** The checked arguments of `receive`. */
export interface ReceivePlan extends WaitEnd {
  /** The name of its step. */
  name: string;
  messages: MessageDefinition[];
  /** It gives the message's name too. */
  named: boolean;
}

/** Checks the argument of `sleep`. */
export function planSleep(until: Duration | Date): WaitEnd {
  return types.isDate(until)
    ? { wakeAt: checkDate('The end of a sleep', until).toISOString() }
    : { waitMs: toWaitMs('The length of a sleep', until) };
}

/** Checks the arguments of `receive`. */
export function planReceive(
  wanted: MessageName | readonly MessageName[],
  options: { timeout?: Duration } = {},
): ReceivePlan {
  checkKeys('the options of receive', options, ['timeout']);
  const messages = ([wanted].flat() as MessageName[]).map(toMessage);
  if (messages.length === 0) refuse('The messages of receive', 'at least one', wanted);
  return {
    name: messages
      .map(({ name }) => name)
      .sort()
      .join(', '),
    messages,
    named: Array.isArray(wanted),
    waitMs: optional(toWaitMs, 'timeout', options.timeout),
  };
}

/** What `receive` gives for a message, once its schema has read it. */
export async function toReceived(
  plan: ReceivePlan,
  { name, data }: { name: string; data: unknown },
): Promise<unknown> {
  const schema = plan.messages.find((message) => message.name === name)?.schema;
  const value = schema ? await validatePayload(name, schema, data, 'message') : data;
  return plan.named ? { name, data: value } : value;
}

/** Waits for time to pass, and for messages. */
@Injectable()
export class Waits {
  /** A run looks for one message at a time, so that its earlier `receive` gets the older one. */
  private readonly inboxes = new WeakMap<Run, Gate>();

  constructor(
    private readonly store: StepStore,
    private readonly codec: PayloadCodec,
  ) {}

  async sleep(run: Run, step: Step, end: WaitEnd): Promise<Delivery> {
    if (!step.isRecorded) await run.stretch.look(run.save(step, end));
    if (step.record.state === 'open') {
      await run.stretch.wait({ subject: step, at: step.wakesAt, polled: false });
      await run.conclude(step, { state: 'completed' });
    }
    await run.deliver(step);
    return { value: undefined };
  }

  async receive(run: Run, step: Step, plan: ReceivePlan): Promise<Delivery> {
    if (!step.isRecorded || step.record.redo) {
      const fresh = {
        state: 'open',
        turn: null,
        result: null,
        redo: false,
        wakeAt: null,
        waitMs: plan.waitMs,
      } as const;
      await run.stretch.look(run.save(step, fresh));
    }
    if (step.record.turn === null) await this.awaitMessage(run, step, plan);
    const { result } = step.record;
    // Before its turn, which an async schema must not then be late for.
    const delivery =
      result === null
        ? { value: undefined }
        : await run.stretch.inTurn(step.record.turn as number, this.read(plan, result));
    await run.deliver(step);
    return 'error' in delivery ? run.failureOf(step, delivery.error) : delivery;
  }

  private async awaitMessage(run: Run, step: Step, { messages }: ReceivePlan): Promise<void> {
    const { stretch, attempt } = run;
    const entry = { number: step.record.number, names: messages.map(({ name }) => name) };
    const inbox = this.inboxes.get(run) ?? new Gate(1);
    this.inboxes.set(run, inbox);
    const look = (): Promise<unknown> =>
      stretch.look(inbox.pass(() => run.answer(step, this.store.messages.request(attempt, entry))));
    const isOpen = (): boolean => step.record.state === 'open';
    if (isOpen()) await look();
    while (isOpen() && (step.record.wakesInMs ?? Infinity) > 0) {
      await stretch.wait({ subject: step, at: step.wakesAt, polled: true });
      await look();
    }
    const at = isOpen() ? step.wakesAt : step.at(Math.min(step.record.endedInMs ?? 0, 0));
    await stretch.wait({ subject: step, at, polled: false });
    await run.conclude(step, { state: 'completed' });
  }

  private async read(plan: ReceivePlan, json: string): Promise<Delivery> {
    const message = this.codec.decode(json) as { name: string; data: unknown };
    try {
      return { value: await toReceived(plan, message) };
    } catch (error) {
      // SQL and the command know no schema. A validator that itself throws may do better next time.
      if (error instanceof InvalidPayloadError) return { error };
      throw error;
    }
  }
}

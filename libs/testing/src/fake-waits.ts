import { PgQueueError } from '../../pg-queue/src/index.js';
import type { WorkflowStep } from '../../pg-queue/src/index.js';
import { checkKeys, show, toMessage, toReceived, toWaitMs } from '../../pg-queue/src/internal.js';
import type { PayloadCodec, ReceivePlan, WaitEnd } from '../../pg-queue/src/internal.js';
import type { FakeClock } from './fake-clock.js';
import type { GivenMessage } from './workflow-fields.js';

/** A `receive` that nothing answers. Its step goes on waiting, as it would in a database. */
export class NeverAnswered extends PgQueueError {}

/** The sleeps of a workflow under test, and the messages that the test gave it. */
export class FakeWaits {
  /** Oldest first. */
  private readonly unread: { name: string; json: string; at: number }[];

  constructor(
    messages: readonly GivenMessage[],
    private readonly clock: FakeClock,
    private readonly codec: PayloadCodec,
  ) {
    this.unread = messages
      .map((given) => {
        checkKeys('a message of createWorkflowContext', given, ['message', 'data', 'after']);
        return {
          name: toMessage(given.message).name,
          json: codec.encode(given.data, 'data'),
          at: clock.start + toWaitMs('after', given.after ?? 0),
        };
      })
      .sort((a, b) => a.at - b.at);
  }

  sleep(end: WaitEnd): Promise<void> {
    return this.clock.until(this.timeOf(end));
  }

  async receive(step: WorkflowStep, plan: ReceivePlan): Promise<unknown> {
    const endsAt = this.timeOf(plan);
    const index = this.unread.findIndex(
      ({ name, at }) => at <= endsAt && plan.messages.some((wanted) => wanted.name === name),
    );
    if (index >= 0) {
      const [{ name, json, at }] = this.unread.splice(index, 1);
      await this.clock.until(at);
      step.result = { name, data: this.codec.decode(json) };
      return this.clock.during(() => toReceived(plan, { name, data: this.codec.decode(json) }));
    }
    await this.clock.until(endsAt);
    if (endsAt < Infinity) return undefined;
    const names = plan.messages.map(({ name }) => show(name)).join(' or ');
    throw new NeverAnswered(
      `The workflow would wait for ever for the message ${names}. Add one to the "messages" of createWorkflowContext.`,
    );
  }

  private timeOf({ wakeAt, waitMs = Infinity }: WaitEnd): number {
    return wakeAt ? Date.parse(wakeAt) : this.clock.now + waitMs;
  }
}

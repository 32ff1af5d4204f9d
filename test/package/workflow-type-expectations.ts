// Never run. It compiles only if each marked line is an error, and no other is.
import {
  JobCancelledError,
  JobFailedError,
  QueueService,
  Task,
  Workflow,
  WorkflowContext,
  defineMessage,
  defineTask,
} from 'nest-pg-queue';
import type { Transaction } from 'nest-pg-queue';
import { FakeQueueService, createWorkflowContext } from 'nest-pg-queue/testing';
import { z } from 'zod';

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Takes a value of exactly this type, so that neither `any` nor `never` passes. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [mismatch: never]
) => void;

interface Order {
  id: number;
}

const Checkout = defineTask<Order, { label: string; unsent: number } | void>('checkout');
const PrintLabel = defineTask<Order, string>('print-label');
const Pack = defineTask<Order>('pack');
const SendMail = defineTask<{ to: string }, Date>('send-mail');
const Resize = defineTask('resize', { schema: z.object({ width: z.string().transform(Number) }) });
const Tidy = defineTask<void>('tidy');

const Approved = defineMessage<{ by: string }>('approved');
const Refused = defineMessage<{ reason: string }, 'refused'>('refused');
const Rated = defineMessage('rated', { schema: z.string().transform(Number) });
const Nudged = defineMessage<void>('nudged');

export class Shop {
  declare payments: {
    charge(order: Order, options: { idempotencyKey: string }): Promise<{ chargeId: string }>;
    refund(charge: { chargeId: string }): Promise<void>;
  };
  declare watchers: (order: Order) => AsyncIterable<{ to: string }>;

  @Workflow(Checkout)
  async checkout(order: Order, flow: WorkflowContext) {
    const charge = await flow.step('charge', (step) =>
      this.payments.charge(order, { idempotencyKey: step.key }),
    );
    const approval = await flow.receive(Approved, { timeout: '7d' });
    if (!approval) return flow.step('refund', () => this.payments.refund(charge));

    const [label] = await Promise.all([
      flow.call('label', PrintLabel, order),
      flow.call('pack', Pack, order),
    ]);
    await flow.sleep('settle', '3d');
    const mails = await flow.map('mails', SendMail, () => this.watchers(order), {
      onFailure: 'continue',
    });
    return { label, unsent: mails.failed };
  }

  @Workflow(PrintLabel, { concurrency: 2 })
  async completesItself(_: Order, flow: WorkflowContext<string>) {
    // @ts-expect-error The result is a string.
    await flow.completeIn({} as Transaction, 1);
  }

  @Workflow('by-name')
  byName(_: { anything: boolean }, __: WorkflowContext) {}

  // @ts-expect-error The payload has no such field.
  @Workflow(Checkout)
  wrongPayload(_: { email: string }, __: WorkflowContext) {}

  // @ts-expect-error The result is a string.
  @Workflow(PrintLabel)
  wrongResult(_: Order, flow: WorkflowContext) {
    return flow.step('count', () => 1);
  }

  // @ts-expect-error A plain task has no steps.
  @Task(Checkout)
  wrongDecorator(_: Order, __: WorkflowContext) {}
}

export async function steps(flow: WorkflowContext, transaction: Transaction) {
  exactly<number>()(await flow.step('sync', ({ attempt }) => attempt));
  exactly<{ at: Date }>()(await flow.step('async', async () => ({ at: new Date() })));
  exactly<Order>()(await flow.step('own', (step) => step.completeIn(transaction, {} as Order)));
  exactly<string | null>()(
    await flow.step('maybe', ({ key }) => (key ? Promise.resolve(key) : null)),
  );

  // @ts-expect-error A step takes a function, not work that has begun.
  await flow.step('eager', Promise.resolve(1));
  // @ts-expect-error A step has no timeout of its own.
  await flow.step('slow', () => 1, { timeout: '1s' });
  // @ts-expect-error A sleep has a name.
  await flow.sleep('3d');
}

export async function messages(flow: WorkflowContext, timeout?: number) {
  exactly<{ by: string }>()(await flow.receive(Approved));
  exactly<{ by: string } | undefined>()(await flow.receive(Approved, { timeout: '1d' }));
  exactly<{ by: string } | undefined>()(await flow.receive(Approved, { timeout }));
  exactly<number>()(await flow.receive(Rated));
  exactly<unknown>()(await flow.receive('by-name'));

  const one = await flow.receive([Refused, Rated, 'by-name']);
  exactly<'refused' | 'rated' | 'by-name'>()(one.name);
  if (one.name === 'refused') exactly<{ reason: string }>()(one.data);
  if (one.name === 'rated') exactly<number>()(one.data);

  const late = await flow.receive([Refused, Rated], { timeout: '1d' });
  // @ts-expect-error None may have come.
  void late.name;
  if (late?.name === 'rated') exactly<number>()(late.data);

  // Given one type argument, the compiler infers no other, so this message could have any name.
  const loose = await flow.receive([Approved, Rated]);
  if (loose.name === 'rated') exactly<number | { by: string }>()(loose.data);

  // @ts-expect-error A task is no message.
  await flow.receive(Pack);
}

export async function children(flow: WorkflowContext) {
  exactly<string>()(await flow.call('label', PrintLabel, { id: 1 }, { priority: 1 }));
  exactly<unknown>()(await flow.call('any', 'by-name', 1));
  await flow.call('tidy', Tidy);
  await flow.map('sizes', Resize, async () => [{ width: '5' }]);
  for await (const { result, error } of await flow.map('all', SendMail, () => [{ to: 'a' }])) {
    if (error) exactly<JobFailedError | JobCancelledError>()(error);
    else exactly<Date>()(result);
  }

  // @ts-expect-error The id is a number.
  await flow.call('label', PrintLabel, { id: '1' });
  // @ts-expect-error The payload is required.
  await flow.call('label', PrintLabel);
  // @ts-expect-error A child has no unique key.
  await flow.call('label', PrintLabel, { id: 1 }, { unique: 'k' });
  // @ts-expect-error A message is no task.
  await flow.call('approve', Approved, { by: 'a' });
  // @ts-expect-error It takes the schema's input, not its output.
  await flow.map('sizes', Resize, () => [{ width: 5 }]);
  // @ts-expect-error The source is a function.
  await flow.map('all', SendMail, [{ to: 'a' }]);
}

export async function send(queue: QueueService, transaction: Transaction, event: { id: string }) {
  const ref = await queue.enqueue(Checkout, { id: 1 }, { transaction });
  await queue.send(ref, Approved, { by: 'finance' }, { transaction, key: event.id });
  await queue.send(ref.id, Rated, '5');
  await queue.send(ref, Nudged);
  await queue.send(ref, 'by-name', new Date());

  // @ts-expect-error The data is required.
  await queue.send(ref, Approved);
  // @ts-expect-error It has no such field.
  await queue.send(ref, Approved, { reason: 'a' });
  // @ts-expect-error It takes the schema's input, not its output.
  await queue.send(ref, Rated, 5);
}

export async function test(shop: Shop, queue: FakeQueueService) {
  exactly<{ by: string }>()(queue.sent(Approved)[0].data);
  const flow = createWorkflowContext({
    messages: [{ message: Approved, data: { by: 'a' } }, { message: 'by-name' }],
    children: [{ task: PrintLabel, run: ({ id }) => id.toFixed() }, { task: Pack }],
  });
  await shop.checkout({ id: 1 }, flow);
  await shop.completesItself({ id: 1 }, flow);

  // @ts-expect-error It has no such field.
  createWorkflowContext({ messages: [{ message: Approved, data: { reason: 'a' } }] });
  // @ts-expect-error The result is a string.
  createWorkflowContext({ children: [{ task: PrintLabel, run: () => 1 }] });
}

import { JobCancelledError, RetryLater, defineMessage } from 'nest-pg-queue';
import { createWorkflowContext } from 'nest-pg-queue/testing';

const DAY = 86_400_000;
const Approved = defineMessage<{ by: string }>('approved');

it('skips waits in the order of their ends, and never while a step runs', async () => {
  const flow = createWorkflowContext({
    messages: [{ message: Approved, data: { by: 'ada' }, after: '8d' }],
    children: [{ task: 'slow', after: '2d' }],
  });
  const deadline = () => flow.sleep('deadline', '1d').then(() => 'deadline');
  const work = () => new Promise((resolve) => setTimeout(resolve, 20, 'step'));

  expect(await Promise.race([deadline(), flow.step('work', work)])).toBe('step');
  expect(await Promise.race([flow.call('c', 'slow'), deadline()])).toBe('deadline');
  expect(await flow.receive(Approved, { timeout: '3d' })).toBeUndefined();
  expect(flow.elapsedMs).toBe(4 * DAY);
  expect(await flow.receive(Approved)).toEqual({ by: 'ada' });
  expect(flow.elapsedMs).toBe(8 * DAY);
});

it('says what is missing, in place of waiting for ever', async () => {
  const flow = createWorkflowContext();

  await expect(flow.receive([Approved, 'refused'])).rejects.toThrow(
    /for ever for the message "approved" or "refused"/,
  );
  await expect(flow.call('c', 'pack')).rejects.toThrow(/task "pack", which nothing runs/);
  await expect(flow.step('s', () => Promise.reject(new RetryLater('1m')))).rejects.toThrow(
    'would never end',
  );

  expect(flow.steps[0]).toMatchObject({ kind: 'receive', state: 'waiting', finishedAt: null });
  expect(await Promise.race([flow.receive('never'), flow.sleep('nap', '1d')])).toBeUndefined();
});

it('ends an endless loop at the limit of steps', async () => {
  const { sleep } = createWorkflowContext();
  const loop = async () => {
    for (;;) await sleep('nap', '1d');
  };

  await expect(loop()).rejects.toThrow('10000 steps at most');
});

it('records children and completions', async () => {
  const run = (n) => (n === 2 ? Promise.reject(new JobCancelledError('')) : n);
  const flow = createWorkflowContext({ children: [{ task: 'mail', run }] });
  const transaction = {} as never;

  await expect(flow.map('mails', 'mail', () => [1, 2, 3], { priority: 2 })).rejects.toThrow(
    JobCancelledError,
  );
  expect(
    await flow.step('save', ({ completeIn }) => completeIn(transaction, 7).then(() => 8)),
  ).toBe(7);

  expect(flow.enqueued).toMatchObject(
    [1, 2, 3].map((payload) => ({
      step: 'mails',
      task: 'mail',
      payload,
      options: { priority: 2 },
    })),
  );
  expect(flow.stepCompletions).toEqual([{ step: 'save', transaction, result: 7 }]);
});

it('stops at its signal, and refuses a field that it does not know', async () => {
  const flow = createWorkflowContext({ signal: AbortSignal.abort(new Error('cancelled')) });

  await expect(flow.step('s', () => 1)).rejects.toThrow('cancelled');
  expect(() => createWorkflowContext({ message: [] } as never)).toThrow('Did you mean "messages"');
  expect(() => createWorkflowContext({ messages: [{ name: 'm' }] } as never)).toThrow('"name"');
  expect(() => createWorkflowContext({ messages: { m: 1 } } as never)).toThrow('must be an array');
});

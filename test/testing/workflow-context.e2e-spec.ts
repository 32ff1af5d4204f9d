import { PermanentError, RetryLater, defineMessage, defineTask } from 'nest-pg-queue';
import { createWorkflowContext } from 'nest-pg-queue/testing';
import { z } from 'zod';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';
import { workflow } from '../support/workflows.js';

const bed = useTestBed();
const Shouted = defineMessage('shouted', { schema: z.string().toUpperCase() });
const Half = defineTask('half', { schema: z.number() });
const half = (n) => (n % 2 ? Promise.reject(new PermanentError('odd')) : n / 2);
const messages = [
  { message: 'shouted', data: 'a' },
  { message: 'plain', data: new Date(1) },
  { message: 'shouted', data: 7 },
];
const fail = () => Promise.reject(Object.assign(new TypeError('declined'), { code: 402 }));

async function collect(mapped) {
  const items: unknown[] = [];
  for await (const { index, result, error } of mapped) items.push([index, result, error?.name]);
  return { mapped, items };
}

const CASES: Record<string, (flow: any) => Promise<unknown>> = {
  values: (flow) =>
    flow.step(
      's',
      () =>
        new (class Point {
          at = new Map([[1n, new Date(1)]]);
        })(),
    ),
  loop: (flow) => Promise.all([0, 1].map(() => flow.step('s', ({ key }) => key))),
  retries: (flow) =>
    flow.step('s', ({ attempt }) => (attempt < 3 ? fail() : attempt), { backoff: () => 1 }),
  failure: (flow) => flow.step('s', fail, { maxAttempts: 2, backoff: () => 1 }),
  permanent: (flow) => flow.step('s', () => Promise.reject(new PermanentError('no'))),
  postponed: (flow) => {
    let tries = 0;
    const later = ({ attempt }) => (tries++ ? attempt : Promise.reject(new RetryLater(0)));
    return flow.step('s', later, { maxAttempts: 1 });
  },
  unstorable: (flow) => flow.step('s', () => () => {}),
  nested: (flow) => flow.step('outer', () => flow.sleep('inner', 1)),
  messages: async (flow) => [
    await flow.receive(['plain', Shouted]),
    await flow.receive('plain'),
    await flow.receive('plain', { timeout: 1 }),
    await flow.receive(Shouted).catch((error) => error.message),
  ],
  call: (flow) => flow.call('c', Half, 4),
  failedCall: (flow) => flow.call('c', Half, 3),
  map: (flow) => flow.map('m', Half, () => [2, 3, 4], { onFailure: 'continue' }).then(collect),
  emptyMap: (flow) => flow.map('m', 'unknown', () => []).then(collect),
  badName: (flow) => flow.step('', () => {}),
  badOption: (flow) => flow.step('s', () => {}, { retries: 1 }),
  badSleep: (flow) => flow.sleep('3d'),
  badReceive: (flow) => flow.receive([]),
  unique: (flow) => flow.call('c', Half, 2, { unique: 'k' }),
};

/** Mistakes that end a real workflow past its own `catch`. */
const FATAL: typeof CASES = {
  badSource: (flow) => flow.map('m', Half, () => 'abc'),
  badPayload: (flow) => flow.map('m', Half, () => [2, 'x']),
};

const describeError = ({ name, message, cause }) => ({
  name,
  message: message.replace(/^Job \S+/, 'Job'),
  cause: cause && [cause.name, cause.message, cause.code, cause.attempt],
});
const outline = (steps) =>
  steps.map(({ name, occurrence, kind, attempt, result, children }) => ({
    name,
    occurrence,
    kind,
    attempt,
    result,
    children,
  }));

it('createWorkflowContext gives the values, errors and steps that the real context gives', async () => {
  const run = (name, flow) => FATAL[name]?.(flow) ?? CASES[name](flow).catch(describeError);
  const { queue, jobs } = await bed.start([workflow('w', run), handler(Half, half)], {
    worker: NO_POLLING,
  });

  for (const name of Object.keys({ ...CASES, ...FATAL })) {
    const ref = await queue.enqueue('w', name);
    if (name === 'messages')
      for (const { message, data } of messages) await queue.send(ref, message, data);
    const flow = createWorkflowContext({
      id: ref.id,
      messages,
      children: [{ task: Half, run: half }],
    });

    const real = await queue.waitFor(ref).catch(({ cause }) => cause.message);
    const fake = await run(name, flow).catch(({ message }) => message);

    expect([name, fake]).toEqual([name, real]);
    expect([name, outline(flow.steps)]).toEqual([name, outline(await jobs.steps(ref.id))]);
  }
});

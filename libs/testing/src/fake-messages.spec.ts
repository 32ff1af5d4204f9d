import { InvalidPayloadError, defineMessage } from 'nest-pg-queue';
import { FakeQueueService } from 'nest-pg-queue/testing';
import { z } from 'zod';

const Approved = defineMessage('approved', { schema: z.object({ at: z.date() }) });

it('keeps a copy of each message, and drops a second with the same key for the same job', async () => {
  const queue = new FakeQueueService();
  const [a, b] = await queue.enqueueMany([{ task: 'w' }, { task: 'w' }]);
  const data = { at: new Date(1) };

  for (const ref of [a, a, b])
    expect(await queue.send(ref, Approved, data, { key: 'k' })).toBe(true);
  await queue.send(a.id, 'other');
  data.at.setTime(2);

  expect(queue.sent(Approved)).toEqual(
    [a, b].map(({ id }) => ({
      jobId: id,
      name: 'approved',
      data: { at: new Date(1) },
      options: { key: 'k' },
    })),
  );
  expect(queue.sent()).toHaveLength(3);
  queue.reset();
  expect(queue.sent()).toEqual([]);
});

it('refuses what the real queue refuses, and tells of a job that is not there', async () => {
  const queue = new FakeQueueService();
  const ref = await queue.enqueue('w');

  await expect(queue.send(ref, Approved, { at: 1 } as never)).rejects.toThrow(InvalidPayloadError);
  await expect(queue.send(ref, 'm', 1, { kye: 'k' } as never)).rejects.toThrow(
    'Did you mean "key"',
  );
  await expect(queue.send(ref, '')).rejects.toThrow('A message name');
  queue.complete(ref);

  expect([await queue.send(ref, 'm'), await queue.send('99', 'm')]).toEqual([false, false]);
  expect(queue.sent()).toEqual([]);
});

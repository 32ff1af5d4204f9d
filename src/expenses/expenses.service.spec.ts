import { Logger } from '@nestjs/common';
import { createWorkflowContext } from 'nest-pg-queue/testing';
import { ExpensesService } from './expenses.service.js';
import { Decided, PayOut } from './expenses.tasks.js';

const service = new ExpensesService();
const expense = { employee: 'Ada', amount: 42 };

beforeAll(() => Logger.overrideLogger(false));

it('asks again after two days, and pays once it is approved', async () => {
  const flow = createWorkflowContext({
    messages: [{ message: Decided, data: { approved: true }, after: '3d' }],
    children: [{ task: PayOut, run: () => ({ transferId: 't1' }) }],
  });

  expect(await service.claim(expense, flow)).toEqual({ outcome: 'paid', transferId: 't1' });

  expect(flow.steps.map(({ name }) => name)).toEqual([
    'ask',
    'decided',
    'ask',
    'decided',
    'pay',
    'confirm',
  ]);
  expect(flow.enqueued).toMatchObject([{ task: PayOut.name, payload: expense }]);
});

it('pays nothing if it is refused', async () => {
  const flow = createWorkflowContext({
    messages: [{ message: Decided, data: { approved: false } }],
  });

  expect(await service.claim(expense, flow)).toEqual({ outcome: 'refused' });

  expect(flow.enqueued).toEqual([]);
});

it('gives up after six days', async () => {
  const flow = createWorkflowContext();

  expect(await service.claim(expense, flow)).toEqual({ outcome: 'unanswered' });

  expect(flow.elapsedMs).toBe(6 * 86_400_000);
});

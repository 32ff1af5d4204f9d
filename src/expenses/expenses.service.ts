import { Injectable, Logger } from '@nestjs/common';
import { type JobContext, Task, Workflow, type WorkflowContext } from 'nest-pg-queue';
import { ClaimExpense, Decided, type Expense, PayOut, type Verdict } from './expenses.tasks.js';

const TIMES_ASKED = 3;

/** Sees a claim through, over days if need be. It logs where a real app would mail or pay. */
@Injectable()
export class ExpensesService {
  private readonly logger = new Logger(ExpensesService.name);

  /** Runs again from the top after each wait, so whatever has an effect is in a step or a child. */
  @Workflow(ClaimExpense)
  async claim(expense: Expense, flow: WorkflowContext): Promise<Verdict> {
    for (let asked = 0; asked < TIMES_ASKED; asked++) {
      await flow.step('ask', () =>
        this.logger.log(`Please decide on claim ${flow.id}, for ${expense.amount}`),
      );
      const decision = await flow.receive(Decided, { timeout: '2d' });
      if (!decision) continue;
      if (!decision.approved) return { outcome: 'refused' };

      const { transferId } = await flow.call('pay', PayOut, expense);
      await flow.step('confirm', () =>
        this.logger.log(`Claim ${flow.id} is paid by ${transferId}`),
      );
      return { outcome: 'paid', transferId };
    }
    return { outcome: 'unanswered' };
  }

  /** The job's id is the same at each attempt, so a bank could tell a repeat by it. */
  @Task(PayOut, { rateLimit: { limit: 10, per: '1s' } })
  payOut(_: Expense, job: JobContext): { transferId: string } {
    return { transferId: `transfer-${job.id}` };
  }
}

import { defineMessage, defineTask } from 'nest-pg-queue';
import { z } from 'zod';

/** What somebody spent, and wants back. */
export interface Expense {
  employee: string;
  amount: number;
}

/** How a claim ended. */
export type Verdict =
  { outcome: 'paid'; transferId: string } | { outcome: 'refused' | 'unanswered' };

/** A manager's answer. The workflow checks it too, since the command and SQL know no schema. */
export const Decision = z.object({ approved: z.boolean() });

/** The workflow. */
export const ClaimExpense = defineTask<Expense, Verdict>('claim-expense');

/** The message that it waits for. */
export const Decided = defineMessage('decided', { schema: Decision });

/** Its child. A job of its own can have limits, which a step cannot. */
export const PayOut = defineTask<Expense, { transferId: string }>('pay-out');

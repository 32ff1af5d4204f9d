import {
  BadRequestException,
  Body,
  ConflictException,
  Controller,
  Get,
  NotFoundException,
  Param,
  Post,
} from '@nestjs/common';
import { type Job, JobsRepository, QueueService, type WorkflowStep } from 'nest-pg-queue';
import { z } from 'zod';
import { ClaimExpense, Decided, Decision } from './expenses.tasks.js';

const ExpenseBody = z.object({
  employee: z.string().min(1).max(100),
  amount: z.number().positive(),
});

/** Starts claims, and passes decisions on to them. A real app would put a guard here. */
@Controller('expenses')
export class ExpensesController {
  constructor(
    private readonly queue: QueueService,
    private readonly jobs: JobsRepository,
  ) {}

  /** `POST /expenses` with `{ "employee": "Ada", "amount": 42 }`. */
  @Post()
  async claim(@Body() body: unknown): Promise<{ jobId: string }> {
    const { data } = ExpenseBody.safeParse(body);
    if (!data)
      throw new BadRequestException('Send JSON with an "employee" and an "amount" above 0.');
    return { jobId: (await this.queue.enqueue(ClaimExpense, data)).id };
  }

  /** `POST /expenses/:id/decision` with `{ "approved": true }`. */
  @Post(':id/decision')
  async decide(@Param('id') id: string, @Body() body: unknown): Promise<void> {
    const { data } = Decision.safeParse(body);
    if (!data) throw new BadRequestException('Send JSON with true or false in "approved".');
    await this.find(id);
    if (!(await this.queue.send(id, Decided, data)))
      throw new ConflictException(`Claim ${id} has ended.`);
  }

  /** `GET /expenses/:id`: what the claim has done, and what it waits for. */
  @Get(':id')
  async show(
    @Param('id') id: string,
  ): Promise<Pick<Job, 'state' | 'result'> & { steps: Pick<WorkflowStep, 'name' | 'state'>[] }> {
    const { state, result } = await this.find(id);
    const steps = await this.jobs.steps(id);
    return { state, result, steps: steps.map(({ name, state }) => ({ name, state })) };
  }

  private async find(id: string): Promise<Job> {
    const job = await this.jobs.findById(id);
    if (job?.task !== ClaimExpense.name) throw new NotFoundException(`There is no claim ${id}.`);
    return job;
  }
}

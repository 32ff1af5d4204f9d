import { Injectable, Module } from '@nestjs/common';
import { PgQueueModule, QueueService, Task, WorkerService } from 'nest-pg-queue';

@Injectable()
class Splitter {
  constructor(
    private readonly queue: QueueService,
    private readonly worker: WorkerService,
  ) {}

  @Task('split')
  async split() {
    await this.queue.enqueue('part');
    return this.worker.isRunning;
  }

  @Task('register', { maxAttempts: 1 })
  register() {
    this.worker.register('other', () => {});
  }
}

@Module({
  imports: [PgQueueModule.forRoot(JSON.parse(process.env.THREAD_QUEUE!))],
  providers: [Splitter],
})
export default class WithQueueModule {}

// The app that the fault tests start as a child, to kill, freeze or signal.
import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { QueueService, Task } from 'nest-pg-queue';
import pg from 'pg';
import { childSettings, report, runChildApp } from './child-app.js';
import { aborted, latch } from './eventually.js';

const orders = { finish: latch(), close: latch() };
process.on('message', (order: keyof typeof orders) => orders[order].open());

@Injectable()
class Handlers {
  private destroyed = false;

  constructor(private readonly queue: QueueService) {}

  onModuleDestroy() {
    this.destroyed = true;
  }

  @Task('quick')
  quick() {}

  @Task('hold')
  async hold(_, job) {
    await report({ started: job.id });
    await orders.finish.opened;
    return 'child';
  }

  @Task('await-abort')
  async awaitAbort(_, job) {
    await report({ started: job.id });
    await report({ aborted: ((await aborted(job.signal)) as Error).name });
  }

  @Task('complete-in')
  async completeIn(_, job) {
    const client = new pg.Client(childSettings().url);
    await client.connect();
    await this.hold(_, job);
    await job.completeIn(client, 'child').catch((error) => report({ refused: error.name }));
    await client.end();
  }

  @Task('follow-up')
  async followUp(_, job) {
    await this.hold(_, job);
    await this.queue.enqueue('quick');
    return { destroyed: this.destroyed };
  }

  @Task('block')
  async block(ms, job) {
    await report({ started: job.id });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    return 'child';
  }

  @Task('risky')
  async risky({ fatal }) {
    if (fatal) process.kill(process.pid, 'SIGKILL');
    await sleep(50);
  }
}

const { app } = await runChildApp({ providers: [Handlers] });
process.once('SIGTERM', () => setImmediate(() => report({ signalled: true })));
// After a signal Nest ends the process itself. After this, only an empty event loop does.
void orders.close.opened.then(() => app.close());

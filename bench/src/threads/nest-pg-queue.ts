import { Injectable, Module } from '@nestjs/common';
import { Task } from '../../../dist/esm/pg-queue/src/index.js';
import { MAIN_TASK } from '../adapters/adapter.js';
import type { Payload } from '../adapters/adapter.js';
import { compute } from './compute.js';
import type { Computed } from './compute.js';

@Injectable()
class Handler {
  @Task(MAIN_TASK)
  run(payload: Payload): Computed {
    return compute(payload);
  }
}

/** What each of nest-pg-queue's threads starts. */
@Module({ providers: [Handler] })
export default class ThreadModule {}

// What the threads of `threads.ts` run.
import { Injectable, Module } from '@nestjs/common';
import { JobContext, PermanentError, Task } from 'nest-pg-queue';
import { isMainThread } from 'node:worker_threads';
import { Salt } from './salt.js';

@Injectable()
class Hasher {
  constructor(private readonly salt: Salt) {}

  @Task('hash')
  hash(text: string, job: JobContext) {
    if (text === '') throw new PermanentError('There is nothing to hash');
    return { hash: this.salt.value + text, isMainThread, isOneCopy: job instanceof JobContext };
  }

  @Task('loop', { timeout: 100, maxAttempts: 1 })
  loop() {
    for (;;);
  }
}

@Module({ providers: [Salt, Hasher] })
export default class HashingModule {}

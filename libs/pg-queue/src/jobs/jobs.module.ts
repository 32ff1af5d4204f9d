import { Module } from '@nestjs/common';
import { JobEvents } from './job-events.js';

/** What happens to jobs in this process. */
@Module({ providers: [JobEvents], exports: [JobEvents] })
export class JobsModule {}
